import type { Chip } from './chip.js';
import { DISPLAY, DSI_SETTINGS, MADE_UP, TIMING, WAITS } from './figures.js';
import { indent, lines, paragraphs } from './text.js';

const BUS_SETTINGS = {
  spi: "{ type: 'spi', bits: 8, mode: 0 }",
  i2c: "{ type: 'i2c' }",
  dsi: `{ type: 'dsi', ${DSI_SETTINGS} }`,
};

function fields({ bus }: Chip): string {
  const [start, stop] =
    bus === 'gpio'
      ? ["{ pin: 'enable', level: 1 }", "{ pin: 'enable', level: 0 }"]
      : ["{ write: ['setDisplayOn'] }", "{ write: ['setDisplayOff'] }"];
  return lines(
    'modes: [',
    indent(lines('{', indent(TIMING), '},')),
    '],',
    `display: ${DISPLAY},`,
    bus !== 'gpio' && `bus: ${BUS_SETTINGS[bus]},`,
    '// Levels are logical: 1 asserts reset, whichever way the board wires it.',
    `pins: { reset: { whenOff: 1 }${bus === 'gpio' ? ', enable: { whenOff: 0 }' : ''} },`,
    "supplies: ['vdd'],",
    `// No video yet.${bus === 'gpio' ? '' : ' A command is its number, or the name of a standard DCS command.'}`,
    'preEnable: [',
    "  { on: 'vdd' },",
    '  { delayMs: POWER_SETTLE_MS },',
    "  { pin: 'reset', level: 0 },",
    '  { delayMs: RESET_RECOVERY_MS },',
    bus !== 'gpio' && "  { write: ['setPixelFormat', RGB888] },",
    '],',
    '// Video is running. The backlight goes on after `enable`, and off before `disable`.',
    `enable: [${start}],`,
    `disable: [${stop}],`,
    '// Video has stopped.',
    "postDisable: [{ pin: 'reset', level: 1 }, { off: 'vdd' }],",
  );
}

export function recordSource(chip: Chip): string {
  const { isTypeScript, bus, compatible } = chip;
  const record = lines('{', indent(fields(chip)), '}');
  return paragraphs(
    isTypeScript && "import { definePanel } from '@firstlight/core';",
    lines(MADE_UP, WAITS),
    bus !== 'gpio' && 'const RGB888 = 0x77;',
    lines(
      `/** The panel "${compatible}". If a step fails, firstlight undoes those before it. */`,
      `export default ${isTypeScript ? `definePanel(${record})` : record};`,
    ),
  );
}
