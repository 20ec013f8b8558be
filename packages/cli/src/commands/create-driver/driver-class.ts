import type { Chip } from './chip.js';
import { DISPLAY, DSI_SETTINGS, MADE_UP, TIMING, WAITS } from './figures.js';
import { indent, lines, paragraphs, typesFor } from './text.js';

interface Handle {
  readonly name: string;
  readonly type: string;
  /** As JavaScript and as TypeScript ask for it. */
  readonly need: string;
  readonly token: string;
}

function plain(name: string, type: string): Handle {
  return { name, type, need: name, token: `Need.${name}` };
}

const CONTROL_HANDLES: Readonly<Record<Chip['bus'], Handle>> = {
  spi: plain('spi', 'SpiDevice'),
  i2c: plain('i2c', 'I2cDevice'),
  dsi: plain('dsi', 'Dsi'),
  gpio: { name: 'enablePin', type: 'Gpio', need: 'gpio:enable', token: "Need.gpio('enable')" },
};

const COMMANDS =
  'const PIXEL_FORMAT = 0x3a;\nconst RGB888 = 0x77;\nconst OUTPUT_OFF = 0x28;\nconst OUTPUT_ON = 0x29;';

const SENDS = {
  spi: 'this.spi.write(8, [command, ...data])',
  i2c: 'this.i2c.write([command, ...data])',
  dsi: 'this.dsi.dcsWrite(command, ...data)',
};

/** Statements that run `undo` if one of `work` fails. Plain JavaScript imports nothing, so it spells this out. */
function orUndo({ isTypeScript }: Chip, work: readonly string[], undo: string): string {
  const statements = work.map((call) => `  await ${call};`);
  if (!isTypeScript)
    return lines(
      'try {',
      ...statements,
      '} catch (error) {',
      `  await Promise.allSettled([${undo}]);`,
      '  throw error;',
      '}',
    );
  const body = work.length === 1 ? `() => ${work.join()},` : lines('async () => {', ...statements, '},');
  return lines('await orUndo(', indent(body), `  () => ${undo},`, ');');
}

/** Statements that run `second` even if `first` fails. */
function carryOn({ isTypeScript }: Chip, first: string, second: string): string {
  return isTypeScript
    ? lines('await carryOn(', `  () => ${first},`, `  () => ${second},`, ');')
    : lines('try {', `  await ${first};`, '} finally {', `  await ${second};`, '}');
}

function handlesOf({ bus, kind }: Chip): Handle[] {
  return [
    CONTROL_HANDLES[bus],
    { name: 'reset', type: 'Gpio', need: 'gpio:reset', token: "Need.gpio('reset')" },
    { name: 'vdd', type: 'Supply', need: 'supply:vdd', token: "Need.supply('vdd')" },
    ...(kind === 'panel' ? [{ ...plain('backlight', 'Backlight'), name: 'light' }] : []),
    plain('clock', 'Clock'),
  ];
}

function imports(chip: Chip): string {
  const types = ['Driver', 'Mode', chip.kind === 'panel' ? 'DisplayInfo' : 'ModeRefusal'];
  const names = [
    ...['carryOn', 'inject', 'injectable', 'Need', 'orUndo'],
    ...[...new Set([...types, ...handlesOf(chip).map(({ type }) => type)])]
      .sort()
      .map((type) => `type ${type}`),
  ];
  return lines('import {', ...names.map((name) => `  ${name},`), "} from '@firstlight/core';");
}

function constants(chip: Chip): string {
  const mode = lines(`const MODE${typesFor(chip)(': Mode')} = {`, indent(TIMING), '  preferred: true,', '};');
  return paragraphs(
    lines(MADE_UP, chip.kind === 'panel' ? mode : 'const MAX_CLOCK_KHZ = 165_000;'),
    WAITS,
    chip.bus !== 'gpio' && COMMANDS,
  );
}

function construction(chip: Chip): string {
  const handles = handlesOf(chip);
  if (chip.isTypeScript) {
    const parameters = handles.map(
      ({ name, type, token }) => `  @inject(${token}) private readonly ${name}: ${type},`,
    );
    return lines('constructor(', ...parameters, ') {}');
  }
  return paragraphs(
    lines('static needs = {', ...handles.map(({ name, need }) => `  ${name}: '${need}',`), '};'),
    lines(
      `constructor({ ${handles.map(({ name }) => name).join(', ')} }) {`,
      ...handles.map(({ name }) => `  this.${name} = ${name};`),
      '}',
    ),
  );
}

function hooks(chip: Chip): string {
  const { bus, kind } = chip;
  const ts = typesFor(chip);
  const done = ts(': Promise<void>');
  const [start, stop] =
    bus === 'gpio'
      ? ['this.enablePin.set(1)', 'this.enablePin.set(0)']
      : ['this.send(OUTPUT_ON)', 'this.send(OUTPUT_OFF)'];
  const probe = lines(
    '/** Claims the pins at the levels that keep the chip off. */',
    `async probe()${done} {`,
    bus === 'spi' && '  this.spi.configure({ mode: 0 });',
    '  await this.reset.output(1);',
    bus === 'gpio' && '  await this.enablePin.output(0);',
    bus === 'dsi' && `  await this.dsi.attach({ ${DSI_SETTINGS} });`,
    '}',
  );
  const modes = `modes()${ts(': Mode[]')} {
  return [MODE];
}`;
  const modeValid = `modeValid({ clockKHz }${ts(': Mode')})${ts(': ModeRefusal | undefined')} {
  if (clockKHz <= MAX_CLOCK_KHZ) return undefined;
  return { code: 'clock-too-high', limit: \`at most \${MAX_CLOCK_KHZ} kHz\` };
}`;
  const setUp = [
    'this.clock.delayMs(POWER_SETTLE_MS)',
    'this.reset.set(0)',
    'this.clock.delayMs(RESET_RECOVERY_MS)',
    ...(bus === 'gpio' ? [] : ['this.send(PIXEL_FORMAT, RGB888)']),
  ];
  const preEnable = lines(
    '/** No video yet. If this throws, postDisable is not called, so it undoes its own work. */',
    `async preEnable()${done} {`,
    '  await this.vdd.enable();',
    indent(orUndo(chip, setUp, 'this.postDisable()')),
    '}',
  );
  const enable = lines(
    '/** Video is running. */',
    `async enable()${done} {`,
    `  await ${start};`,
    kind === 'panel' && indent(orUndo(chip, ['this.light.enable()'], stop)),
    '}',
  );
  const disable = lines(
    '/** Video is still running. */',
    `async disable()${done} {`,
    kind === 'panel' ? indent(carryOn(chip, 'this.light.disable()', stop)) : `  await ${stop};`,
    '}',
  );
  const postDisable = `/** The supply goes off even if the step before it fails. */
async postDisable()${done} {
${indent(carryOn(chip, 'this.reset.set(1)', 'this.vdd.disable()'))}
}`;
  const send =
    bus !== 'gpio' &&
    `${ts('private ')}send(command${ts(': number')}, ...data${ts(': number[]')})${done} {
  return ${SENDS[bus]};
}`;
  return paragraphs(
    probe,
    kind === 'panel' ? modes : modeValid,
    preEnable,
    enable,
    disable,
    postDisable,
    send,
  );
}

export function classSource(chip: Chip): string {
  const ts = typesFor(chip);
  const members = paragraphs(
    chip.kind === 'panel' && `${ts('readonly ')}display${ts(': DisplayInfo')} = ${DISPLAY};`,
    chip.bus === 'dsi' &&
      `/** Commands need the DSI host before it to be up. */\n${ts('readonly ')}preEnablePrevFirst = true;`,
    construction(chip),
    hooks(chip),
  );
  return paragraphs(
    chip.isTypeScript && imports(chip),
    constants(chip),
    lines(
      `/** The ${chip.kind} "${chip.compatible}". */`,
      chip.isTypeScript && '@injectable()',
      `export default class ${chip.className}${ts(' implements Driver')} {`,
      indent(members),
      '}',
    ),
  );
}
