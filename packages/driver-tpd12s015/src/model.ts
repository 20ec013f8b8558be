import { type ChipModel, type ChipPin, expectDelay, type SimChip } from '@firstlight/host-sim';

/** A TPD12S015, which senses the monitor only with its 5 V on, and reaches its DDC only through the level shifters. */
export default class Tpd12s015Model implements ChipModel {
  private readonly ctCpHpd: ChipPin;
  private readonly lsOe: ChipPin;
  private readonly hpd: ChipPin;

  constructor(private readonly chip: SimChip) {
    this.ctCpHpd = chip.pin('', { index: 0, absent: 1 });
    this.lsOe = chip.pin('', { index: 1, absent: 1 });
    this.hpd = chip.pin('', { index: 2 });
  }

  get passesDdc(): boolean {
    const { chip, ctCpHpd, lsOe } = this;
    if (ctCpHpd.level === 1 && lsOe.level === 1)
      return expectDelay(chip, 'DDC was used after the 5 V converter started', ctCpHpd.forUs, 300);
    chip.violation('wrong-order', `DDC was used while ${lsOe.level === 0 ? 'LS_OE' : 'CT_CP_HPD'} was low`);
    return false;
  }

  onChange(): void {
    this.hpd.drive(this.ctCpHpd.level === 1 && this.chip.monitor?.isPlugged ? 1 : 0);
  }
}
