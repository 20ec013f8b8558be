import {
  carryOn,
  type Clock,
  type Control,
  type Driver,
  FirstlightError,
  type GpioProvider,
  hex,
  type I2cDevice,
  inject,
  injectable,
  type Level,
  Need,
  orUndo,
  type SupplyProvider,
} from '@firstlight/core';

const ID = 0x80;
const PORT_A = 0x81;
const PORT_B = 0x82;
const PORT_C = 0x83;
const OWN_POWER_SEQUENCE = 0x85;
const BRIGHTNESS = 0x86;
const BRIDGE_ADDRESS_LOW = 0x8c;
const BRIDGE_ADDRESS_HIGH = 0x8d;
const BRIDGE_VALUE_HIGH = 0x90;
const BRIDGE_VALUE_LOW = 0x91;

const KNOWN_IDS = [0xde, 0xc3];

const A_SCAN_LEFT_TO_RIGHT = 0x04;
const B_PANEL_SUPPLY_OFF = 0x02;
const B_MAIN_SUPPLY_ON = 0x80;
const C_BACKLIGHT_ENABLE = 0x01;
const C_TOUCH_RUNS = 0x02;
const C_PANEL_AND_BRIDGE_RUN = 0x0c;

/** The bits of port C, by the line's number in the tree. */
const LINES = [C_PANEL_AND_BRIDGE_RUN, C_TOUCH_RUNS];

const BRIDGE_POWER_MANAGEMENT = 0x047c;

const MAX_BRIGHTNESS = 255;
/** As many as Linux allows this one write. */
const BRIGHTNESS_TRIES = 10;

const STEP_MS = 5;
const POWER_UP_MS = 80;
const POWER_DOWN_MS = 30;
const BRIDGE_START_MS = 100;

function bitsOf(line: number): number {
  const bits = LINES[line];
  if (bits !== undefined) return bits;
  throw new FirstlightError('bad-reference', `the display's microcontroller has no line ${line}`, {
    remedy: 'Name line 0 for the bridge and the panel, or line 1 for touch.',
  });
}

/** The ATtiny of Raspberry Pi's 7-inch Touch Display: the display's supply, two reset lines and its backlight. */
@injectable()
export default class TouchscreenAttiny implements Driver {
  readonly asSupply: SupplyProvider = {
    enable: () =>
      orUndo(
        () => this.powerUp(),
        () => this.powerDown(),
      ),
    disable: () => this.powerDown(),
  };

  readonly asGpio: GpioProvider = {
    output: async (line, level) => (level ? this.raise(bitsOf(line)) : this.lower(bitsOf(line))),
    get: (line) => Promise.resolve().then((): Level => (this.highLines & bitsOf(line) ? 1 : 0)),
  };

  readonly asBacklight = {
    enable: async (): Promise<void> => {
      await this.show(this.brightness);
      this.backlightUsers++;
    },
    disable: async (): Promise<void> => {
      if (--this.backlightUsers === 0) await this.show(0);
    },
  };

  readonly controls: Record<string, Control> = {
    brightness: {
      kind: 'integer',
      description: 'Backlight level; 0 is dark',
      min: 0,
      max: MAX_BRIGHTNESS,
      get: () => this.brightness,
      set: async (brightness) => {
        if (this.backlightUsers > 0) await this.show(brightness);
        this.brightness = brightness;
      },
    },
  };

  /** "stuck": a power-down failed, and is tried again at removal. */
  private supply: 'off' | 'on' | 'stuck' = 'off';
  /** As bits of port C. They reach the pins only while the supply is on, so that no line feeds an unpowered chip. */
  private highLines = 0;
  private brightness = MAX_BRIGHTNESS;
  private backlightUsers = 0;

  constructor(
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.clock) private readonly clock: Clock,
  ) {}

  async probe(): Promise<void> {
    // It cannot answer after a repeated start.
    await this.i2c.write([ID]);
    await this.clock.delayMs(STEP_MS);
    const [id = 0] = await this.i2c.read([], 1);
    if (!KNOWN_IDS.includes(id)) {
      const expected = KNOWN_IDS.map((known) => hex(known)).join(' or ');
      throw new FirstlightError(
        'wrong-chip',
        `the display's microcontroller has the ID ${hex(id)}, not ${expected}`,
        {
          expected,
          seen: hex(id),
          remedy:
            'Check the ribbon cable, and that this is the first 7-inch Touch Display: Touch Display 2 has another chip.',
        },
      );
    }
    await this.write(OWN_POWER_SEQUENCE, 0, POWER_DOWN_MS);
    await this.write(BRIGHTNESS, 0);
  }

  async remove(): Promise<void> {
    if (this.supply === 'stuck') await this.powerDown();
  }

  private async powerUp(): Promise<void> {
    await this.write(PORT_C, 0, STEP_MS);
    await this.write(PORT_A, A_SCAN_LEFT_TO_RIGHT, STEP_MS);
    await this.write(PORT_B, B_MAIN_SUPPLY_ON, STEP_MS);
    await this.write(PORT_C, C_BACKLIGHT_ENABLE, POWER_UP_MS);
    this.supply = 'on';
    if (this.highLines !== 0) await this.writeLines(this.highLines);
    if (this.highLines & C_PANEL_AND_BRIDGE_RUN) await this.wakeBridge();
    if (this.backlightUsers > 0) await this.show(this.brightness);
  }

  private async powerDown(): Promise<void> {
    this.supply = 'stuck';
    await carryOn(
      () => this.write(BRIGHTNESS, 0, STEP_MS),
      () => this.write(PORT_A, 0, STEP_MS),
      () => this.write(PORT_B, B_PANEL_SUPPLY_OFF, STEP_MS),
      () => this.write(PORT_C, 0, POWER_DOWN_MS),
    );
    this.supply = 'off';
  }

  private raise(bits: number): Promise<void> {
    this.highLines |= bits;
    return orUndo(
      async () => {
        await this.writeLines(this.highLines);
        if (this.supply === 'on' && bits === C_PANEL_AND_BRIDGE_RUN) await this.wakeBridge();
      },
      () => this.lower(bits),
    );
  }

  private lower(bits: number): Promise<void> {
    this.highLines &= ~bits;
    return this.writeLines(this.highLines);
  }

  private async writeLines(bits: number): Promise<void> {
    if (this.supply === 'on') await this.write(PORT_C, C_BACKLIGHT_ENABLE | bits);
  }

  /** The microcontroller passes this write on to the bridge, which has just left reset. */
  private async wakeBridge(): Promise<void> {
    await this.clock.delayMs(STEP_MS);
    await this.write(BRIDGE_ADDRESS_HIGH, BRIDGE_POWER_MANAGEMENT >> 8, STEP_MS);
    await this.write(BRIDGE_ADDRESS_LOW, BRIDGE_POWER_MANAGEMENT & 0xff, STEP_MS);
    await this.write(BRIDGE_VALUE_HIGH, 0, STEP_MS);
    await this.write(BRIDGE_VALUE_LOW, 0, BRIDGE_START_MS);
  }

  private async show(brightness: number): Promise<void> {
    for (let tries = 1; ; tries++) {
      try {
        await this.write(BRIGHTNESS, brightness);
        return;
      } catch (error) {
        if (tries === BRIGHTNESS_TRIES) throw error;
      }
    }
  }

  /** It waits after a failed write too, which the chip may have taken all the same. */
  private async write(register: number, value: number, thenWaitMs = 0): Promise<void> {
    try {
      await this.i2c.write([register, value]);
    } finally {
      if (thenWaitMs > 0) await this.clock.delayMs(thenWaitMs);
    }
  }
}
