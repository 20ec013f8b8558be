import type { Chip } from './chip.js';
import { indent, lines, paragraphs, typesFor } from './text.js';

function imports({ bus, kind }: Chip): string {
  const ofSim = ['ChipModel', 'ChipPin', 'ChipRail', 'SimChip'];
  if (bus === 'spi') ofSim.push('SpiSettings');
  if (kind === 'bridge') ofSim.push('VideoSignal');
  return lines(
    bus === 'spi' && "import type { SpiPart } from '@firstlight/core';",
    bus === 'dsi' && "import type { DsiMessage } from '@firstlight/core';",
    `import type { ${ofSim.join(', ')} } from '@firstlight/host-sim';`,
  );
}

function construction(chip: Chip): string {
  const ts = typesFor(chip);
  const { bus, isTypeScript } = chip;
  const fields = lines(
    isTypeScript &&
      'private readonly chip: SimChip;\nprivate readonly reset: ChipPin;\nprivate readonly vdd: ChipRail;',
    isTypeScript && bus === 'gpio' && 'private readonly enable: ChipPin;',
    `${ts('private ')}wasInReset = true;`,
    bus !== 'gpio' && `${ts('private ')}isSetUp = false;\n${ts('private ')}isOutputOn = false;`,
  );
  const joinI2c = `  chip.joinI2c({
    acknowledges: (address) => address === chip.node.u32('reg') && this.isListening(),
    write: (_, bytes) => this.take([...bytes]),
    read: (_, length) => new Uint8Array(length),
  });`;
  return paragraphs(
    fields,
    lines(
      `constructor(chip${ts(': SimChip')}) {`,
      '  this.chip = chip;',
      "  this.reset = chip.pin('reset', { undriven: 1 });",
      "  this.vdd = chip.rail('vdd');",
      bus === 'gpio' && "  this.enable = chip.pin('enable');",
      bus === 'i2c' && joinI2c,
      '}',
    ),
  );
}

function video(chip: Chip): string {
  const ts = typesFor(chip);
  const isRunning =
    chip.bus === 'gpio'
      ? 'this.vdd.isOn && this.reset.level === 0 && this.enable.level === 1'
      : 'this.isSetUp && this.isOutputOn';
  const hasVideo =
    chip.kind === 'panel' ? 'this.chip.input?.mode.hactive === 800' : 'this.chip.input !== undefined';
  return paragraphs(
    `get showsPicture()${ts(': boolean')} {\n  return ${isRunning} && ${hasVideo};\n}`,
    chip.kind === 'bridge' &&
      `output(input${ts(': VideoSignal | undefined')})${ts(': VideoSignal | undefined')} {
  return this.showsPicture ? input : undefined;
}`,
  );
}

function onChange(chip: Chip): string {
  return lines(
    '/** A pin, a supply or the video has changed. */',
    `onChange()${typesFor(chip)(': void')} {`,
    '  const { chip, reset, vdd } = this;',
    '  const isInReset = reset.level === 1;',
    '  if (this.wasInReset && !isInReset) {',
    "    if (!vdd.isOn) chip.violation('wrong-order', 'reset was released without power');",
    "    else if (vdd.forUs < POWER_TO_RESET_US) chip.violation('short-delay', 'reset was released too soon');",
    '  }',
    chip.bus === 'gpio'
      ? `  if (this.enable.level === 1 && !isInReset && reset.forUs < RESET_TO_READY_US)
    chip.violation('short-delay', 'it was enabled too soon after reset');`
      : '  if (isInReset || !vdd.isOn) this.isSetUp = this.isOutputOn = false;',
    '  this.wasInReset = isInReset;',
    '}',
  );
}

function commands(chip: Chip): string {
  const ts = typesFor(chip);
  return paragraphs(
    chip.bus === 'spi' &&
      `spi(parts${ts(': readonly SpiPart[]')}, { mode }${ts(': SpiSettings')})${ts(': undefined')} {
  if (mode !== 0) this.chip.violation('wrong-spi-mode', \`a transfer came in mode \${mode}\`);
  else if (this.isListening()) this.take(parts.flatMap((part) => ('write' in part ? part.write : [])));
}`,
    chip.bus === 'dsi' &&
      `dsi({ write }${ts(': DsiMessage')})${ts(': undefined')} {
  if (!this.chip.isDsiLinkUp) this.chip.violation('wrong-order', 'a command came before the DSI link was up');
  else if (this.isListening()) this.take(write);
}`,
    `${ts('private ')}isListening()${ts(': boolean')} {
  const { chip, reset, vdd } = this;
  if (!vdd.isOn) chip.violation('unpowered-traffic', 'a command came without power');
  else if (reset.level === 1) chip.violation('traffic-in-reset', 'a command came during reset');
  else if (reset.forUs < RESET_TO_READY_US) chip.violation('short-delay', 'a command came too soon after reset');
  else return true;
  return false;
}`,
    `${ts('private ')}take([command, value]${ts(': readonly number[]')})${ts(': void')} {
  if (command === 0x3a) this.isSetUp = value === 0x77;
  if (command === 0x28) this.isOutputOn = false;
  if (command === 0x29) this.isOutputOn = true;
}`,
  );
}

export function modelSource(chip: Chip): string {
  const members = paragraphs(
    construction(chip),
    video(chip),
    onChange(chip),
    chip.bus !== 'gpio' && commands(chip),
  );
  return paragraphs(
    chip.isTypeScript && imports(chip),
    `// Write this from the datasheet, and share nothing with the driver: a slip then has to be made twice to get through.
const POWER_TO_RESET_US = 10_000;
const RESET_TO_READY_US = 5000;`,
    lines(
      `/** How "${chip.compatible}" behaves, for the simulator. */`,
      `export default class ${chip.className}Model${typesFor(chip)(' implements ChipModel')} {`,
      indent(members),
      '}',
    ),
  );
}
