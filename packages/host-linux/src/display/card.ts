import { errnoOf } from '../machine/failures.js';
import type { CardFile } from './card-file.js';
import type { KernelConnector } from './connectors.js';
import { AUTH_MAGIC } from './master.js';
import { type Canvas, drawPattern } from './pattern.js';

// The kernel's mode-setting interface. A request's number holds the size of its structure; the rest are offsets.
const SET_MASTER = 0x641e;
const DROP_MASTER = 0x641f;
const RESOURCES = { get: 0xc04064a0, crtcs: 8, connectors: 16, crtcCount: 36, connectorCount: 40 };
const CRTC = {
  get: 0xc06864a1,
  set: 0xc06864a2,
  count: 8,
  id: 12,
  fb: 16,
  x: 20,
  y: 24,
  hasMode: 32,
  mode: 36,
};
const ENCODER = { get: 0xc01464a6, crtc: 8, possibleCrtcs: 12 };
const CONNECTOR = {
  get: 0xc05064a7,
  modes: 8,
  modeCount: 32,
  encoderCount: 40,
  encoder: 44,
  id: 48,
  type: 52,
};
const FRAMEBUFFER = { get: 0xc01c64ad, add: 0xc01c64ae, remove: 0xc00464af, bitsPerPixel: 16 };
const DUMB = { create: 0xc02064b2, map: 0xc01064b3, destroy: 0xc00464b4, handle: 16, pitch: 20, offset: 8 };
const MODE = { bytes: 68, width: 4, height: 14, refreshHz: 24, flags: 28, interlaced: 0x10 };
/** In the order of the kernel's numbers. */
const CONNECTOR_TYPES =
  'Unknown VGA DVI-I DVI-D DVI-A Composite SVIDEO LVDS Component DIN DP HDMI-A HDMI-B TV eDP Virtual DSI DPI'.split(
    ' ',
  );
/** Lists are fetched in one call each; a card has at most 32 of each kind of object. */
const MAX_OBJECTS = 32;
const MAX_MODES = 512;

export interface CardMode {
  readonly width: number;
  readonly height: number;
  readonly clockKHz: number;
  readonly refreshHz: number;
  readonly interlaced: boolean;
  readonly structure: Buffer;
}

/** What a timing generator reads its pixels from. */
export interface Picture {
  readonly framebuffer: number;
  readonly x: number;
  readonly y: number;
}

/** A connector with the timing generator that drives it, or that could. */
export interface Pipe {
  readonly connector: number;
  readonly crtc: number;
  readonly modes: readonly CardMode[];
  /** Whether the timing generator also drives another connector. */
  readonly isShared: boolean;
  /** Both are absent while it is stopped. */
  readonly picture: Picture | undefined;
  readonly mode: CardMode | undefined;
}

interface ConnectorState {
  readonly id: number;
  readonly name: string;
  readonly crtc: number;
  readonly encoders: readonly number[];
  readonly modes: readonly CardMode[];
}

function idsIn(list: Buffer, count: number): number[] {
  return Array.from({ length: Math.min(count, list.length / 4) }, (_, index) => list.readUInt32LE(index * 4));
}

function modeAt(list: Buffer, index: number): CardMode {
  const structure = Buffer.from(list.subarray(index * MODE.bytes, (index + 1) * MODE.bytes));
  return {
    width: structure.readUInt16LE(MODE.width),
    height: structure.readUInt16LE(MODE.height),
    clockKHz: structure.readUInt32LE(0),
    refreshHz: structure.readUInt32LE(MODE.refreshHz),
    interlaced: (structure.readUInt32LE(MODE.flags) & MODE.interlaced) !== 0,
    structure,
  };
}

/** An open display device. Closing it frees its framebuffers, and the kernel's console then takes over again. */
export class Card {
  readonly #file: CardFile;

  private constructor(file: CardFile) {
    this.#file = file;
  }

  static async on(file: CardFile): Promise<Card> {
    const card = new Card(file);
    // The first to open a card becomes its master unasked.
    await card.#succeeds(DROP_MASTER);
    return card;
  }

  /**
   * Runs `work` with the right to set modes, and gives that right back so that a compositor can start at any
   * time. Resolves to false, having done nothing, if another program has it.
   */
  async asMaster(work?: () => Promise<void>): Promise<boolean> {
    if (!(await this.#succeeds(SET_MASTER)) && !(await this.#isMaster())) return false;
    try {
      await work?.();
    } finally {
      await this.#succeeds(DROP_MASTER);
    }
    return true;
  }

  /** Undefined if no timing generator is free for it. With `probe`, the kernel lists its modes afresh. */
  async pipeOf({ type, typeIndex }: KernelConnector, probe = false): Promise<Pipe | undefined> {
    const { crtcs, connectors } = await this.#resources();
    const found = connectors.find(({ name }) => name === `${type}-${typeIndex}`);
    if (!found) return undefined;
    // Without a console, nobody has made the kernel list the modes yet.
    const own = probe || found.modes.length === 0 ? await this.#connector(found.id, true) : found;
    let possible = 0;
    for (const id of own.encoders)
      possible |= (await this.#call(ENCODER.get, { 0: id })).readUInt32LE(ENCODER.possibleCrtcs);
    const drivesAnother = (id: number): boolean =>
      connectors.some((other) => other !== found && other.crtc === id);
    const crtc = own.crtc || crtcs.find((id, index) => possible & (1 << index) && !drivesAnother(id));
    if (crtc === undefined) return undefined;
    const state = await this.#call(CRTC.get, { [CRTC.id]: crtc });
    const framebuffer = own.crtc ? state.readUInt32LE(CRTC.fb) : 0;
    const picture = { framebuffer, x: state.readUInt32LE(CRTC.x), y: state.readUInt32LE(CRTC.y) };
    return {
      connector: own.id,
      crtc,
      modes: own.modes,
      isShared: drivesAnother(crtc),
      picture: framebuffer ? picture : undefined,
      mode: framebuffer ? modeAt(state.subarray(CRTC.mode), 0) : undefined,
    };
  }

  async hasPicture(crtc: number): Promise<boolean> {
    return (await this.#call(CRTC.get, { [CRTC.id]: crtc })).readUInt32LE(CRTC.fb) !== 0;
  }

  async show({ crtc, connector }: Pipe, mode: CardMode, picture: Picture): Promise<void> {
    const connectors = Buffer.alloc(4);
    connectors.writeUInt32LE(connector);
    const request = this.#structure(CRTC.set, {
      0: connectors,
      [CRTC.count]: 1,
      [CRTC.id]: crtc,
      [CRTC.fb]: picture.framebuffer,
      [CRTC.x]: picture.x,
      [CRTC.y]: picture.y,
      [CRTC.hasMode]: 1,
    });
    mode.structure.copy(request, CRTC.mode);
    await this.#file.ioctl(CRTC.set, request);
    // Keeps both from the garbage collector until the call is over.
    for (const buffer of [connectors, request]) buffer.fill(0);
  }

  async stop({ crtc }: Pipe): Promise<void> {
    await this.#call(CRTC.set, { [CRTC.id]: crtc });
  }

  /** Zero if the framebuffer has gone. */
  bitsPerPixelOf({ framebuffer }: Picture): Promise<number> {
    return this.#call(FRAMEBUFFER.get, { 0: framebuffer }).then(
      (state) => state.readUInt32LE(FRAMEBUFFER.bitsPerPixel),
      () => 0,
    );
  }

  /** Black, or the test picture. */
  async createPicture(
    { width, height }: CardMode,
    bitsPerPixel: Canvas['bitsPerPixel'],
    pattern: boolean,
  ): Promise<Picture> {
    const buffer = await this.#call(DUMB.create, { 0: height, 4: width, 8: bitsPerPixel });
    const [handle, pitchBytes] = [buffer.readUInt32LE(DUMB.handle), buffer.readUInt32LE(DUMB.pitch)];
    try {
      if (pattern) {
        const offset = (await this.#call(DUMB.map, { 0: handle })).readBigUInt64LE(DUMB.offset);
        this.#file.writeMapped(offset, drawPattern({ width, height, pitchBytes, bitsPerPixel }));
      }
      const depth = Math.min(bitsPerPixel, 24);
      const fields = { 4: width, 8: height, 12: pitchBytes, 16: bitsPerPixel, 20: depth, 24: handle };
      return { framebuffer: (await this.#call(FRAMEBUFFER.add, fields)).readUInt32LE(0), x: 0, y: 0 };
    } finally {
      // The framebuffer has its own hold on the memory.
      await this.#call(DUMB.destroy, { 0: handle });
    }
  }

  async destroyPicture({ framebuffer }: Picture): Promise<void> {
    await this.#call(FRAMEBUFFER.remove, { 0: framebuffer });
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  async #resources(): Promise<{ crtcs: number[]; connectors: ConnectorState[] }> {
    const [crtcList, connectorList] = [Buffer.alloc(MAX_OBJECTS * 4), Buffer.alloc(MAX_OBJECTS * 4)];
    const resources = await this.#call(RESOURCES.get, {
      [RESOURCES.crtcs]: crtcList,
      [RESOURCES.connectors]: connectorList,
      [RESOURCES.crtcCount]: MAX_OBJECTS,
      [RESOURCES.connectorCount]: MAX_OBJECTS,
    });
    const connectors: ConnectorState[] = [];
    for (const id of idsIn(connectorList, resources.readUInt32LE(RESOURCES.connectorCount)))
      connectors.push(await this.#connector(id, false));
    return { crtcs: idsIn(crtcList, resources.readUInt32LE(RESOURCES.crtcCount)), connectors };
  }

  /** Asking for no modes at all is what makes the kernel probe the connector. */
  async #connector(id: number, probeFirst: boolean): Promise<ConnectorState> {
    if (probeFirst) await this.#call(CONNECTOR.get, { [CONNECTOR.id]: id });
    const [encoderList, modeList] = [Buffer.alloc(MAX_OBJECTS * 4), Buffer.alloc(MAX_MODES * MODE.bytes)];
    const state = await this.#call(CONNECTOR.get, {
      0: encoderList,
      [CONNECTOR.modes]: modeList,
      [CONNECTOR.modeCount]: MAX_MODES,
      [CONNECTOR.encoderCount]: MAX_OBJECTS,
      [CONNECTOR.id]: id,
    });
    const encoder = state.readUInt32LE(CONNECTOR.encoder);
    const modeCount = Math.min(state.readUInt32LE(CONNECTOR.modeCount), MAX_MODES);
    const type = CONNECTOR_TYPES[state.readUInt32LE(CONNECTOR.type)] ?? '';
    return {
      id,
      name: `${type}-${state.readUInt32LE(CONNECTOR.type + 4)}`,
      crtc: encoder && (await this.#call(ENCODER.get, { 0: encoder })).readUInt32LE(ENCODER.crtc),
      encoders: idsIn(encoderList, state.readUInt32LE(CONNECTOR.encoderCount)),
      modes: Array.from({ length: modeCount }, (_, index) => modeAt(modeList, index)),
    };
  }

  /** Numbers become 32-bit fields, and buffers 64-bit pointers. */
  #structure(request: number, fields: Record<number, number | Buffer>): Buffer {
    const structure = Buffer.alloc((request >>> 16) & 0x3fff);
    for (const [offset, value] of Object.entries(fields)) {
      if (typeof value === 'number') structure.writeUInt32LE(value, Number(offset));
      else structure.writeBigUInt64LE(this.#file.addressOf(value), Number(offset));
    }
    return structure;
  }

  async #call(request: number, fields: Record<number, number | Buffer>): Promise<Buffer> {
    const structure = this.#structure(request, fields);
    await this.#file.ioctl(request, structure);
    return structure;
  }

  #succeeds(request: number): Promise<boolean> {
    return this.#file.ioctl(request, 0).then(
      () => true,
      () => false,
    );
  }

  /** For kernels before 5.8, where only root can take or drop the right. */
  #isMaster(): Promise<boolean> {
    return this.#call(AUTH_MAGIC, {}).then(
      () => true,
      (error: unknown) => errnoOf(error) !== 'EACCES',
    );
  }
}
