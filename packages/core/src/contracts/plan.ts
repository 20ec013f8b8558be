import type { DtNode } from '@firstlight/devicetree';
import type { Diagnosis } from './diagnosis.js';
import type { DeviceManifest, DriverPackage } from './manifest.js';
import type { ConnectorType } from './video.js';

/** A node with what the manifests say of it. */
export interface NodeMatch {
  readonly node: DtNode;
  /** The entry that matched, or else the node's first. */
  readonly compatible: string;
  /** The package that drives it, installed or not; null where none is known. */
  readonly packageName: string | null;
  readonly device?: DeviceManifest;
  /** Set if that package is installed and usable. */
  readonly package?: DriverPackage;
}

/** One member of a chain. */
export interface PlannedElement extends NodeMatch {
  /** This element's own endpoint towards the source; absent where it is linked by a phandle or as a child. */
  readonly inputEndpoint?: DtNode;
  /** Its endpoint towards the next element of this chain. */
  readonly outputEndpoint?: DtNode;
}

/** One path from the SoC to a display, worked out from the tree and the manifests alone. */
export interface OutputPlan {
  /** Such as "HDMI-A-1". */
  readonly id: string;
  readonly type: ConnectorType;
  /** The last node that the kernel keeps. Absent if the chain leads back to none. */
  readonly source?: DtNode;
  readonly sourceEndpoint?: DtNode;
  /** From the first element after the source to the sink, or as far as the graph goes. */
  readonly chain: readonly PlannedElement[];
  /** The chips beside the chain whose drivers lend it a supply, lines, a PWM or a backlight. Absent if none does. */
  readonly lenders?: readonly NodeMatch[];
  /** The panel or connector. Absent while the chain's tail is missing. */
  readonly sink?: DtNode;
  /** Ids of the outputs that cannot be on together with this one. */
  readonly alternatives: readonly string[];
  /** With an error among them, no pin of this output may move. */
  readonly problems: readonly Diagnosis[];
}

/** The outputs of a board, as `planBoard` finds them. */
export interface BoardPlan {
  readonly model: string;
  readonly outputs: readonly OutputPlan[];
  /** Those that belong to no output. */
  readonly problems: readonly Diagnosis[];
}
