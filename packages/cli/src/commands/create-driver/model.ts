import type { Chip } from './chip.js';
import { indent, lines, paragraphs, typesFor } from './text.js';

function kitNames({ bus, kind }: Chip): string[] {
  return [
    'BaseModel',
    ...(bus === 'gpio' ? ['expectDelay'] : []),
    ...(bus === 'spi' ? ['expectSpi'] : []),
    ...(kind === 'panel' ? ['expectVideo'] : []),
  ];
}

function imports(chip: Chip): string {
  const { bus, kind } = chip;
  const types = [
    ...(bus === 'gpio' ? ['ChipPin'] : []),
    'SimChip',
    ...(bus === 'spi' ? ['SpiSettings'] : []),
    ...(kind === 'bridge' ? ['VideoSignal'] : []),
  ];
  const names = [...kitNames(chip), ...types.map((name) => `type ${name}`)];
  return lines(
    bus === 'spi' && "import type { SpiPart } from '@firstlight/core';",
    bus === 'dsi' && "import type { DsiMessage } from '@firstlight/core';",
    `import { ${names.join(', ')} } from '@firstlight/host-sim';`,
  );
}

function construction(chip: Chip): string {
  const ts = typesFor(chip);
  const { bus, isTypeScript } = chip;
  return paragraphs(
    bus === 'gpio'
      ? isTypeScript && 'private readonly enable: ChipPin;'
      : `${ts('private ')}isSetUp = false;\n${ts('private ')}isOutputOn = false;`,
    lines(
      `constructor(chip${ts(': SimChip')}) {`,
      '  super(chip, {',
      "    supplies: ['vdd'],",
      "    reset: { pin: 'reset', runsAt: 0 },",
      '    powerToReleaseUs: 10_000,',
      bus !== 'gpio' && '    startToListenUs: 5000,',
      '  });',
      bus === 'gpio' && "  this.enable = chip.pin('enable');",
      bus === 'i2c' && '  this.serveI2c({ write: (bytes) => this.take([...bytes]) });',
      '}',
    ),
  );
}

function video(chip: Chip): string {
  const ts = typesFor(chip);
  const isOn =
    chip.bus === 'gpio' ? 'this.isRunning && this.enable.level === 1' : 'this.isSetUp && this.isOutputOn';
  if (chip.kind === 'panel') {
    return `${ts('override ')}get showsPicture()${ts(': boolean')} {
  return ${isOn} && expectVideo(this.chip, { hactive: 800, vactive: 480 });
}`;
  }
  return `${ts('override ')}output(input${ts(': VideoSignal | undefined')})${ts(': VideoSignal | undefined')} {
  return ${isOn} ? input : undefined;
}`;
}

function enableRule(chip: Chip): string {
  const ts = typesFor(chip);
  return `/** A pin, a supply or the video has changed. */
${ts('override ')}onChange()${ts(': void')} {
  if (this.enable.level === 1) expectDelay(this.chip, 'it was enabled after reset', this.runningForUs, 5000);
}`;
}

function commands(chip: Chip): string {
  const ts = typesFor(chip);
  return paragraphs(
    chip.bus === 'spi' &&
      `spi(parts${ts(': readonly SpiPart[]')}, settings${ts(': SpiSettings')})${ts(': undefined')} {
  if (this.listens('spi') && expectSpi(this.chip, settings, { mode: 0 }))
    this.take(parts.flatMap((part) => ('write' in part ? part.write : [])));
}`,
    chip.bus === 'dsi' &&
      `dsi({ write }${ts(': DsiMessage')})${ts(': undefined')} {
  if (this.listens('dsi')) this.take(write);
}`,
    `/** It has lost power, or gone into reset. */
${ts('protected override ')}onStop()${ts(': void')} {
  this.isSetUp = this.isOutputOn = false;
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
    (chip.bus === 'gpio' ? enableRule : commands)(chip),
  );
  const model = lines(`class ${chip.className}Model extends BaseModel {`, indent(members), '}');
  const purpose = `How "${chip.compatible}" behaves, for the simulator`;
  return paragraphs(
    chip.isTypeScript && imports(chip),
    '// Write this from the datasheet, and share nothing with the driver: a slip then has to be made twice to get through.',
    chip.isTypeScript
      ? `/** ${purpose}. */\nexport default ${model}`
      : lines(
          `/** ${purpose}, which passes its kit in, so that nothing has to be installed. */`,
          `export default ({ ${kitNames(chip).join(', ')} }) =>`,
          `${indent(model)};`,
        ),
  );
}
