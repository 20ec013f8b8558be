import {
  type Ability,
  badProperty,
  carryOn,
  type Clock,
  decodeEdid,
  type Driver,
  type DtNode,
  errorCode,
  type Gpio,
  type I2cDevice,
  inject,
  injectable,
  type Log,
  missingProperty,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
} from '@firstlight/core';

const EDID = 0x00;
const EDID_BYTES = 128;
const EMULATION = 0x84;
const EMULATION_ON = 0x01;
const LOAD_EDID = 0x85;

const RESET_PULSE_US = 10;
/** The chip raises HPD before it works, so watching that cannot shorten this. */
const BOOT_MS = 90;

/** The sizes of the built-in EDIDs, by `edid-emulation`. */
const SIZES = ['1024x768', '1920x1080', '1920x1080', '1600x900', '1920x1080', '1366x768', '1600x900'];

function entryOf(node: DtNode): number {
  if (!node.has('edid-emulation')) throw missingProperty(node, 'edid-emulation');
  const entry = node.u32('edid-emulation');
  if (entry !== undefined && entry < SIZES.length) return entry;
  throw badProperty(node, 'edid-emulation', `from 0 to ${SIZES.length - 1}`, entry ?? 'empty');
}

/**
 * NXP PTN3460: DisplayPort to LVDS. It shows the source one of its built-in EDIDs, and no register depends on the
 * mode. Both its lines mean the opposite of their names in the tree.
 */
@injectable()
export default class Ptn3460 implements Driver {
  /** Without the chip's EDID, the panel's own modes are offered. */
  abilities: readonly Ability[] = ['edid'];
  private readonly entry: number;
  private isOn = false;

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.gpio('powerdown')) private readonly awake: Gpio,
    @inject(Need.gpio('reset')) private readonly running: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.log) private readonly log: Log,
  ) {
    this.entry = entryOf(node);
  }

  async probe(): Promise<void> {
    await this.awake.output(0);
    await this.running.output(0);
  }

  /** Tries again what a failed power-down may have left. */
  remove(): Promise<void> {
    return carryOn(
      () => this.awake.set(0),
      () => this.running.set(0),
    );
  }

  async readEdid(): Promise<Uint8Array | undefined> {
    const wasOn = this.isOn;
    try {
      await this.preEnable();
      await this.i2c.write([EDID]);
      const edid = await this.i2c.read([], EDID_BYTES);
      const damage = decodeEdid(edid).problems.find(({ code }) => code === 'edid-bad-checksum');
      if (!damage) return edid;
      this.doWithoutEdid('its checksum is wrong');
    } catch (error) {
      if (!['bus-error', 'i2c-nak', 'bad-edid'].includes(errorCode(error) ?? '')) throw error;
      this.doWithoutEdid((error as Error).message);
    } finally {
      if (!wasOn) await this.disable();
    }
    return undefined;
  }

  modeValid({ hactive, vactive }: Mode): ModeRefusal | undefined {
    const size = `${hactive}x${vactive}`;
    if (size === SIZES[this.entry]) return undefined;
    const advice = SIZES.includes(size)
      ? `set it to ${SIZES.indexOf(size)} for ${size}`
      : `no entry has ${size}`;
    return {
      code: 'wrong-edid-emulation',
      limit: `only ${SIZES[this.entry] ?? ''}, as edid-emulation is ${this.entry} (${advice})`,
    };
  }

  async preEnable(): Promise<void> {
    if (this.isOn) return;
    this.isOn = true;
    await orUndo(
      async () => {
        await this.awake.set(1);
        await this.running.set(0);
        await this.clock.delayUs(RESET_PULSE_US);
        await this.running.set(1);
        await this.clock.delayMs(BOOT_MS);
        await this.i2c.write([LOAD_EDID, this.entry]);
        await this.i2c.write([EMULATION, (this.entry << 1) | EMULATION_ON]);
      },
      () => this.disable(),
    );
  }

  async disable(): Promise<void> {
    if (!this.isOn) return;
    this.isOn = false;
    await this.awake.set(0);
  }

  /** It may come without a `disable`. */
  postDisable(): Promise<void> {
    return this.disable();
  }

  private doWithoutEdid(reason: string): void {
    this.abilities = [];
    this.log.warn(
      'no-edid',
      `the chip's EDID cannot be used, so the panel's own modes are offered: ${reason}`,
      {
        remedy: "Check the chip's address and its two lines.",
      },
    );
  }
}
