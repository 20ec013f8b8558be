import type { ChipModel, ChipPin, ChipRail, SimChip } from '@firstlight/host-sim';

interface Wiring {
  readonly hpd?: ChipPin;
  readonly power?: ChipRail;
  readonly ddcEnable?: ChipPin;
  readonly hasDdc?: boolean;
}

/** A socket and the monitor in it, whose HPD and EDID memory live off the socket's power pin. */
abstract class SocketModel implements ChipModel {
  protected constructor(
    private readonly chip: SimChip,
    private readonly wiring: Wiring,
  ) {
    if (!wiring.hasDdc) return;
    chip.joinI2c(
      {
        acknowledges: (address) => this.passesDdc && chip.monitor?.ddc.acknowledges(address) === true,
        write: (address, bytes) => chip.monitor?.ddc.write(address, bytes),
        read: (address, length) => chip.monitor?.ddc.read(address, length) ?? [],
        stop: () => chip.monitor?.ddc.stop?.(),
      },
      'ddc-i2c-bus',
    );
  }

  get passesDdc(): boolean {
    return this.isPowered && this.wiring.ddcEnable?.level !== 0;
  }

  get showsPicture(): boolean {
    return this.isPowered && this.chip.input !== undefined && this.chip.monitor?.isPlugged !== false;
  }

  onChange(): void {
    this.wiring.hpd?.drive(this.isPowered && this.chip.monitor?.isPlugged ? 1 : 0);
  }

  private get isPowered(): boolean {
    return this.wiring.power?.isOn ?? true;
  }
}

/** An HDMI socket, with a switch in its 5 V and another in its DDC wires. */
export class Hdmi extends SocketModel {
  constructor(chip: SimChip) {
    const ddcEnable = chip.pin('ddc-en', { absent: 1 });
    super(chip, { hpd: chip.pin('hpd'), power: chip.rail('hdmi-pwr'), ddcEnable, hasDdc: true });
  }
}

/** A DVI socket, which always has power. */
export class Dvi extends SocketModel {
  constructor(chip: SimChip) {
    super(chip, { hpd: chip.pin('hpd'), hasDdc: true });
  }
}

/** A VGA socket, which has no HPD. */
export class Vga extends SocketModel {
  constructor(chip: SimChip) {
    super(chip, { hasDdc: true });
  }
}

/** A DisplayPort socket. The EDID travels over AUX, which belongs to the transmitter. */
export class DisplayPort extends SocketModel {
  constructor(chip: SimChip) {
    super(chip, { hpd: chip.pin('hpd'), power: chip.rail('dp-pwr') });
  }
}

/** An S-Video or composite socket. */
export class Television extends SocketModel {
  constructor(chip: SimChip) {
    super(chip, {});
  }
}
