import type { ConnectorType } from './video.js';

/** The version of the driver contract. It grows only if a driver written for the last one could break. */
export const API_VERSION = 1;

/** One GPIO property of a chip. */
export interface PinManifest {
  /** The level that the chip's pin must have when the driver sets 1. Absent where that differs from board to board. */
  readonly active?: 'high' | 'low';
  /** How many entries of the property are driven or read. Default: 1. */
  readonly count?: number;
}

/** What is known about a family of chips without importing its driver. */
export interface DeviceManifest {
  readonly compatible: readonly string[];
  /** A "device" is on no chain, and is probed only when a driver needs what it provides. */
  readonly role: 'bridge' | 'panel' | 'connector' | 'device';
  /** The export that holds the driver, and its model in `./model`. Default: "default". */
  readonly export?: string;
  /** The control bus that the node is a child of, if it must have one. */
  readonly bus?: 'i2c' | 'spi' | 'dsi';
  /**
   * For a compatible that names two ways to wire a chip, as for pixels over SPI and over parallel RGB: the nodes that
   * this entry is for. Another entry or package may claim the others. Default: all.
   */
  readonly nodes?: 'with-port' | 'without-port';
  /** For a chip that answers at further I2C addresses: how far above its `reg` each lies, or below if negative. */
  readonly addressOffsets?: readonly number[];
  /** Further I2C addresses that are the same whatever its `reg` is. */
  readonly fixedAddresses?: readonly number[];
  /** Default: port 0. */
  readonly inputPorts?: readonly number[];
  /** Each starts a branch of its own; leave out the second port of a dual link. Default for a bridge: port 1. */
  readonly outputPorts?: readonly number[];
  /** The output's type when this element is last. A bridge that has one can end a chain. */
  readonly connectorType?: ConnectorType;
  /** The type of a panel right behind this bridge, whatever that panel says. */
  readonly panelType?: ConnectorType;
  readonly provides?: readonly (
    'dsi-host' | 'backlight' | 'nvmem' | 'firmware' | 'aux' | 'gpio' | 'pwm' | 'supply' | 'pixels'
  )[];
  /** The child node that holds the ports, where the device's own node does not. */
  readonly graphNode?: string;
  /** What follows it comes and goes, so a chain that ends here is waiting and not miswired. */
  readonly hotPluggable?: boolean;
  /** The I2C addresses that the chip's straps can give it. Another `reg` is pointed out. Default: any. */
  readonly addresses?: readonly number[];
  /**
   * Every GPIO line that the driver reads: "reset" is `reset-gpios`, "" the plain `gpios`. With this key, even if it
   * is empty, the manifest's lists count as complete: what a node has beyond them is pointed out as unread.
   */
  readonly pins?: Readonly<Record<string, PinManifest>>;
  /** The numbers of DSI or DisplayPort lanes that `data-lanes` may list, by port. */
  readonly lanes?: Readonly<Record<string, readonly number[]>>;
  /** The numbers of parallel data lines that `bus-width` or `data-lines` may give, by port. */
  readonly busWidths?: Readonly<Record<string, readonly number[]>>;
  /** The two output ports that share a picture if the panel marks its own odd and even; empty for a single link. */
  readonly dualLinkPorts?: readonly number[];
  /** Displays of this entry on one bus may have the same `dc-gpios`: the driver takes turns, and leaves the line at 0. */
  readonly sharesDcLine?: boolean;
  /** The fastest SPI clock that the chip takes. */
  readonly maxSpiHz?: number;
  /** The nominal voltage of each supply, or its lowest and highest: "vcc" is `vcc-supply`. */
  readonly supplyMillivolts?: Readonly<Record<string, readonly number[]>>;
  /** Further properties that the driver reads, so that a misspelt one can be pointed out. */
  readonly properties?: readonly string[];
  /** Those that it reads on endpoints, by port, so that one in another place can be pointed out. */
  readonly endpointProperties?: Readonly<Record<string, readonly string[]>>;
  /** Properties of older or vendors' bindings that it does not read, each with the words for what replaces it. */
  readonly replacedProperties?: Readonly<Record<string, string>>;
  /** Compatibles of the controller in these panels. They match no node, as each glass needs a set-up of its own. */
  readonly controllerCompatibles?: readonly string[];
}

/** The `firstlight` field of a driver's package.json. */
export interface Manifest {
  readonly api: number;
  readonly devices: readonly DeviceManifest[];
}

/** What importing a package gives. */
export type ModuleExports = Readonly<Record<string, unknown>>;

/** An installed driver package. Nothing of it is imported before `load`. */
export interface DriverPackage {
  readonly name: string;
  readonly version: string;
  readonly directory: string;
  readonly manifest: Manifest;
  /** Imports the package. Failures are diagnoses that name it. */
  load(): Promise<ModuleExports>;
  /** Imports its `./model`; undefined if it has none. */
  loadModel(): Promise<ModuleExports | undefined>;
}
