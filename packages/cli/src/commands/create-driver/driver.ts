import type { Chip } from './chip.js';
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

const SENDS = {
  spi: 'this.spi.write(8, [command, ...data])',
  i2c: 'this.i2c.write([command, ...data])',
  dsi: 'this.dsi.dcsWrite(command, ...data)',
};

const STEP_HELPERS = `/** For powering down: runs every step even if some fail, then throws the first failure. */
async function carryOn(...steps) {
  const failures = [];
  for (const step of steps) {
    try {
      await step();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

/** For powering up: if \`work\` fails, runs \`undo\` and throws the failure of \`work\`. */
async function orUndo(work, undo) {
  try {
    await work();
  } catch (error) {
    await carryOn(() => Promise.reject(error), undo);
  }
}`;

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
  const ts = typesFor(chip);
  const mode = `const MODE${ts(': Mode')} = {
  clockKHz: 33_260,
  hactive: 800,
  hfrontPorch: 40,
  hsyncLen: 128,
  hbackPorch: 88,
  vactive: 480,
  vfrontPorch: 10,
  vsyncLen: 2,
  vbackPorch: 33,
  hsync: 'low',
  vsync: 'low',
  preferred: true,
};`;
  return paragraphs(
    lines(
      "// These figures are made up. Put in the datasheet's before this drives a real chip.",
      chip.kind === 'panel' ? mode : 'const MAX_CLOCK_KHZ = 165_000;',
    ),
    'const POWER_SETTLE_MS = 10;\nconst RESET_RECOVERY_MS = 5;',
    chip.bus !== 'gpio' &&
      'const PIXEL_FORMAT = 0x3a;\nconst RGB888 = 0x77;\nconst OUTPUT_OFF = 0x28;\nconst OUTPUT_ON = 0x29;',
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
    bus === 'dsi' && "  await this.dsi.attach({ lanes: 2, format: 'RGB888', flags: ['video', 'burst'] });",
    '}',
  );
  const modes = `modes()${ts(': Mode[]')} {
  return [MODE];
}`;
  const modeValid = `modeValid({ clockKHz }${ts(': Mode')})${ts(': ModeRefusal | undefined')} {
  if (clockKHz <= MAX_CLOCK_KHZ) return undefined;
  return { code: 'clock-too-high', limit: \`at most \${MAX_CLOCK_KHZ} kHz\` };
}`;
  const preEnable = lines(
    '/** No video yet. If this throws, postDisable is not called, so it undoes its own work. */',
    `async preEnable()${done} {`,
    '  await this.vdd.enable();',
    '  await orUndo(',
    '    async () => {',
    '      await this.clock.delayMs(POWER_SETTLE_MS);',
    '      await this.reset.set(0);',
    '      await this.clock.delayMs(RESET_RECOVERY_MS);',
    bus !== 'gpio' && '      await this.send(PIXEL_FORMAT, RGB888);',
    '    },',
    '    () => this.postDisable(),',
    '  );',
    '}',
  );
  const enable = lines(
    '/** Video is running. */',
    `async enable()${done} {`,
    `  await ${start};`,
    kind === 'panel' && `  await orUndo(\n    () => this.light.enable(),\n    () => ${stop},\n  );`,
    '}',
  );
  const disable = lines(
    '/** Video is still running. */',
    `async disable()${done} {`,
    kind === 'panel'
      ? `  await carryOn(\n    () => this.light.disable(),\n    () => ${stop},\n  );`
      : `  await ${stop};`,
    '}',
  );
  const postDisable = `/** The supply goes off even if the step before it fails. */
async postDisable()${done} {
  await carryOn(
    () => this.reset.set(1),
    () => this.vdd.disable(),
  );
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

export function driverSource(chip: Chip): string {
  const ts = typesFor(chip);
  const members = paragraphs(
    chip.kind === 'panel' &&
      `${ts('readonly ')}display${ts(': DisplayInfo')} = { widthMm: 108, heightMm: 65, busFormats: ['RGB888_1X24'] };`,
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
    !chip.isTypeScript && STEP_HELPERS,
  );
}
