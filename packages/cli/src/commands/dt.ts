import { extname } from 'node:path';
import { writeDtb, writeDts } from '@firstlight/devicetree';
import { defineCommand, DONE, usageError } from '../shell/command.js';
import { applyOverlays, BOARD_OPTIONS, readTree } from '../files/board.js';
import { assertNotAnInput, writeWhole } from '../files/write.js';
import { findingsJson, JSON_VERSION } from '../json/board.js';
import { problemLines } from '../text/problem.js';

export default defineCommand({
  usage: '[BOARD] -o FILE [OPTIONS]',
  description: `Writes the tree as firstlight reads it, with overlays applied. FILE's ending, .dtb or .dts, sets the format.
Without -o the source is printed. Neither dtc nor cpp is needed.`,
  options: {
    out: { value: 'FILE', short: 'o', help: 'The file to write' },
    symbols: { short: '@', help: 'Add __symbols__, so that overlays can name labels' },
    ...BOARD_OPTIONS,
  },
  maxOperands: 1,
  examples: ['board.dts -@ -o board.dtb', 'board.dtb --overlay panel.dtso -o merged.dts'],

  async run({ values, operands, terminal }) {
    const output = values.out === '-' ? undefined : values.out;
    const format = output === undefined ? 'dts' : extname(output).slice(1).toLowerCase();
    if (format !== 'dts' && format !== 'dtb')
      throw usageError(`the name after -o has to end in .dtb or .dts: ${output ?? ''}`);
    if (output === undefined && values.json) throw usageError('--json needs -o FILE');

    const { file, tree, sources, warnings, overlays } = await readTree(operands[0], values);
    applyOverlays(tree, overlays);
    const problems = [...warnings, ...tree.warnings];
    terminal.warn(...problems.flatMap((warning) => problemLines(warning)));
    if (output === undefined) {
      terminal.stdout.write(writeDts(tree));
      return DONE;
    }
    assertNotAnInput(output, sources);
    writeWhole(output, format === 'dtb' ? writeDtb(tree) : writeDts(tree));
    if (values.json)
      terminal.json({ version: JSON_VERSION, file, output, format, ...findingsJson(problems) });
    return DONE;
  },
});
