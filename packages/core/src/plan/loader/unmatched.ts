import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { DeviceManifest } from '../../contracts/manifest.js';
import { closestName } from '../../text/suggest.js';
import { MOVE_TO_GENERIC_PANEL, timingNodeOf } from '../wiring/timing.js';
import { hasPort } from './manifest.js';
import type { NearCompatible } from './spelling.js';

type FindNearest = (compatible: string) => NearCompatible | undefined;

/** How many of a node's compatibles are searched for a slip. */
const MAX_COMPARED = 4;
const GET_A_DRIVER = 'a driver package that lists it, or start one with "firstlight create-driver".';

function noCompatible(node: DtNode): Diagnosis {
  const slip = node.propertyNames.find((name) => closestName(name, ['compatible']));
  const ending = slip === undefined ? '.' : `, but "${slip}". Did you mean "compatible"?`;
  return diagnose('no-driver', `The node has no "compatible"${ending}`, {
    node,
    property: slip,
    expected: 'compatible',
    remedy: 'Give it a "compatible" that names the chip or panel.',
  });
}

/** A package that drives other panels with the same controller. */
export interface Family {
  readonly packageName: string;
  readonly controller: string;
  readonly panels: readonly string[];
}

export function familyOf(
  { compatible }: DtNode,
  packages: readonly (readonly [name: string, devices: readonly DeviceManifest[]])[],
): Family | undefined {
  // Vendors' trees often put the controller's number into the name of the glass, or under their own prefix.
  const words = new Set(compatible.flatMap((name) => name.toLowerCase().split(/[,_-]/)));
  const isNamed = (controller: string): boolean =>
    compatible.includes(controller) || words.has(controller.slice(controller.indexOf(',') + 1));
  for (const [packageName, devices] of packages) {
    for (const device of devices) {
      const controller = device.controllerCompatibles?.find(isNamed);
      if (controller === undefined) continue;
      const relatives = devices.filter((each) => each.controllerCompatibles?.includes(controller));
      return { packageName, controller, panels: relatives.flatMap((each) => each.compatible) };
    }
  }
  return undefined;
}

function unknownGlass(node: DtNode, { packageName, controller, panels }: Family): Diagnosis {
  const [first = ''] = node.compatible;
  return diagnose(
    'no-driver',
    `No driver is known for "${first}". ${packageName} drives the controller "${controller}", but lacks this glass, and each needs a set-up table of its own.`,
    {
      node,
      property: 'compatible',
      remedy: `If the panel is "${panels.join('" or "')}", name it so. If not, get its table from the maker, and add it to that package or to one from "firstlight create-driver".`,
    },
  );
}

/** The timing of a panel that has no address, and no commands in its node. */
function timingOfPlainPanel(node: DtNode): DtNode | undefined {
  // Some trees number the nodes of the root or of a simple bus with `reg` too.
  const isOnBus =
    node.has('reg') && node.parent?.parent !== undefined && !node.parent.compatible.includes('simple-bus');
  const isControlled = isOnBus || node.propertyNames.some((name) => /^dsi,|init-seq/.test(name));
  return isControlled ? undefined : (timingNodeOf(node) ?? (node.has('hactive') ? node : undefined));
}

/** For a node that nothing claims. `expected` is set where the tree seems to hold a slip. */
export function noDriver(node: DtNode, findNearest: FindNearest, family?: Family): Diagnosis {
  const { compatible } = node;
  const [first] = compatible;
  if (first === undefined) return noCompatible(node);
  const near = compatible.slice(0, MAX_COMPARED).flatMap((name) => findNearest(name) ?? []);
  // Whoever also names the part's controller knows the part, and one changed letter makes a sister model.
  const meant = near.find(
    ({ kind }) => kind === 'slip' || (kind === 'letter' && compatible.length === 1),
  )?.name;
  const place = { node, property: 'compatible' };
  if (meant !== undefined) {
    return diagnose('no-driver', `No driver is known for "${first}". Did you mean "${meant}"?`, {
      ...place,
      expected: meant,
      seen: first,
      remedy: `If the part is "${meant}", correct the compatible. If not, install ${GET_A_DRIVER}`,
    });
  }
  if (family) return unknownGlass(node, family);
  const relative = near[0] ? `; the nearest is for "${near[0].name}", which is another part` : '';
  return diagnose('no-driver', `No driver is known for "${first}"${relative}.`, {
    ...place,
    remedy: timingOfPlainPanel(node)
      ? `A panel with a timing and no control bus needs no new driver. ${MOVE_TO_GENERIC_PANEL}.`
      : `Install ${GET_A_DRIVER}`,
  });
}

/** For a node whose compatible is claimed only for nodes with a port, if it has none, or the other way round. */
export function otherWiring(node: DtNode, compatible: string): Diagnosis {
  const [has, other, mend] = hasPort(node)
    ? [
        'with a port, through which its video comes',
        'without',
        'If its pixels come over SPI, delete the port',
      ]
    : ['without a port', 'with', 'If its video comes from a display controller, link the two by ports'];
  return diagnose(
    'no-driver',
    `No driver is known for "${compatible}" ${has}. There is one for that chip ${other} a port.`,
    { node, property: 'compatible', remedy: `${mend}. If not, install ${GET_A_DRIVER}` },
  );
}

/** For a node that is driven as `matched`, though one of its earlier compatibles is nearly a known one. */
export function passedOver(node: DtNode, matched: string, findNearest: FindNearest): Diagnosis | undefined {
  const { compatible } = node;
  for (const written of compatible.slice(0, Math.min(compatible.indexOf(matched), MAX_COMPARED))) {
    const near = findNearest(written);
    if (near?.kind !== 'slip' || compatible.includes(near.name)) continue;
    return diagnose(
      'misspelt-compatible',
      `"${written}" is not known, so the node is driven as "${matched}". Did you mean "${near.name}"?`,
      {
        node,
        property: 'compatible',
        severity: 'warning',
        remedy: `If the part is "${near.name}", correct the compatible.`,
      },
    );
  }
  return undefined;
}
