import { decodeEdid, type Edid } from '@firstlight/core';
import { diagnosisOf, errorFrom, modeToJson, readEdidFile } from '@firstlight/core/host';
import { defineCommand, DONE, usageError } from '../shell/command.js';
import { forEachFile } from '../files/each-file.js';
import { JSON_VERSION, problemJson } from '../json/board.js';
import { modeName, timingCells } from '../text/mode.js';
import { problemLines } from '../text/problem.js';
import { columns } from '../shell/columns.js';
import { bold, dim, green } from '../shell/style.js';

function decodeFile(file: string): Edid {
  try {
    return decodeEdid(readEdidFile(file));
  } catch (error) {
    throw errorFrom({ file, ...diagnosisOf(error) });
  }
}

function edidLines(file: string, edid: Edid): string[] {
  const facts = [
    edid.hdmi ? 'HDMI sink' : 'no HDMI block, so DVI signalling',
    edid.widthMm && edid.heightMm && `${edid.widthMm} x ${edid.heightMm} mm`,
    edid.maxTmdsKHz && `TMDS up to ${edid.maxTmdsKHz / 1000} MHz`,
  ];
  const rows = edid.modes.map((mode) => {
    const remark = mode === edid.preferred ? green('preferred') : mode.ycbcr420Only ? dim('4:2:0 only') : '';
    return [modeName(modeToJson(mode)), ...timingCells(modeToJson(mode)), remark];
  });
  return [
    `${bold(`${edid.manufacturer} ${edid.name}`.trim())}  ${dim(file)}`,
    `  ${facts.filter(Boolean).join(', ')}`,
    ...columns(rows, '  '),
    ...edid.problems.flatMap((problem) => problemLines(problem, '  ')),
  ];
}

export default defineCommand({
  usage: 'FILE… [OPTIONS]',
  description: `Decodes EDIDs: binary, base64, or hex text as xrandr, edid-decode and xxd print it.
Timings read active/front porch/sync/back porch, then the active level of the sync pulse.`,
  options: {},
  maxOperands: Infinity,
  examples: ['/sys/class/drm/card0-HDMI-A-1/edid', '--json monitor.txt'],

  run({ values: { json }, operands, terminal }) {
    if (operands.length === 0) throw usageError('no FILE is given');
    return forEachFile(operands, { terminal, json }, (file) => {
      const edid = decodeFile(file);
      if (!json) {
        terminal.print(...edidLines(file, edid));
        return DONE;
      }
      terminal.json({
        version: JSON_VERSION,
        file,
        manufacturer: edid.manufacturer,
        name: edid.name,
        hdmi: edid.hdmi,
        preferred: edid.preferred ? modeToJson(edid.preferred) : null,
        modes: edid.modes.map(modeToJson),
        problems: edid.problems.map(problemJson),
      });
      return DONE;
    });
  },
});
