import { extname } from 'node:path';
import { type BoardPlan, type Diagnosis, planBoard } from '@firstlight/core';
import { diagnose, findNode, isError, parseModeRequest, readEdidFile } from '@firstlight/core/host';
import { applyOverlay, type DeviceTree, parseOverlay, writeDtb } from '@firstlight/devicetree';
import { type Handover, handOver } from '@firstlight/host-linux';
import { defineCommand, DONE, FAILED, type Options, usageError, type Values } from '../../shell/command.js';
import {
  applyOverlays,
  BOARD_OPTIONS,
  type BoardInput,
  BoardReader,
  type OverlayInput,
} from '../../files/board.js';
import { assertNotAnInput, writeWhole } from '../../files/write.js';
import { findingsJson, JSON_VERSION } from '../../json/board.js';
import { problemLines } from '../../text/problem.js';
import { bold } from '../../shell/style.js';
import { configTxtLineOf, installLines } from './install.js';
import { rehearse } from './rehearsal.js';

const OPTIONS = {
  out: {
    value: 'FILE',
    short: 'o',
    help: 'The file to write: an overlay (.dtso, .dtbo) or a whole tree (.dtb)',
  },
  output: { value: 'ID', repeatable: true, help: 'Hand over only this output' },
  link: { help: 'Use the kernel link: any source, with real modes and hot-plug. It needs a module' },
  mode: { value: 'WxH[@HZ]', help: 'The one mode that a bridge will send to monitors; default 1024x768@60' },
  edid: { value: 'FILE', help: 'Take the timing from this monitor' },
  ...BOARD_OPTIONS,
} as const satisfies Options;

type HandoverValues = Values<typeof OPTIONS>;

const FORMATS = ['dtso', 'dtbo', 'dtb'];

/** Numbers worked out from source need not be those of the tree that boots, so source is read with its labels. */
async function readBoard(
  values: HandoverValues,
  operand: string | undefined,
): Promise<BoardInput & { readonly booting: DeviceTree; readonly hasBootOverlays: boolean }> {
  const { input, overlays } = await new BoardReader({ ...values, symbols: true }).readBase(operand);
  const addons: OverlayInput[] = [];
  for (const each of overlays) {
    const target = each.target === undefined ? undefined : findNode(input.tree, each.target);
    // An add-on only lends its timing: the tree that boots ends at the connector.
    if (target && input.drivers.match(target).device?.hotPluggable) addons.push(each);
    else applyOverlays(input.tree, [each]);
  }
  const booting = input.tree.clone();
  applyOverlays(input.tree, addons);
  return { ...input, booting, hasBootOverlays: values.overlay.length > addons.length };
}

function contentOf(format: string, tree: DeviceTree, { source }: Handover): string | Uint8Array {
  const overlay = parseOverlay(source);
  // Also the proof that the overlay applies.
  const whole = tree.clone();
  applyOverlay(whole, overlay);
  if (format === 'dtso') return source;
  return writeDtb(format === 'dtb' ? whole : overlay.tree);
}

function notesOn(format: string, handover: Handover, hasBootOverlays: boolean): Diagnosis[] {
  const isOverlay = format !== 'dtb';
  const notes = {
    'handover-needs-labels':
      isOverlay &&
      handover.references.includes('label') &&
      'The overlay uses labels, so the tree that boots must have __symbols__ (dtc -@). If it has none, start from that .dtb.',
    'handover-fixed-base':
      isOverlay &&
      handover.references.includes('number') &&
      'The overlay names nodes by number, for want of labels, and fits only this very tree. Make it again when the .dtb changes.',
    'handover-after-overlays':
      isOverlay && hasBootOverlays && 'At boot, apply it after the overlays that were given here.',
  };
  return Object.entries(notes).flatMap(([code, text]) =>
    text ? diagnose(code, text, { severity: 'note' }) : [],
  );
}

function nothingToDo({ isEmpty, outputs }: Handover): Diagnosis[] {
  if (!isEmpty || outputs.length === 0) return [];
  const message = `There is nothing to hand over for ${outputs.join(', ')}: the kernel drives such a socket by itself.`;
  return [diagnose('handover-needless', message, { severity: 'note' })];
}

/** Handing one over costs a reboot and the kernel's console, so it is done only for one that is named. */
function spiNotes({ outputs }: BoardPlan): Diagnosis[] {
  return outputs
    .filter(({ type }) => type === 'SPI')
    .map(({ id, sink }) =>
      diagnose('handover-needless', `${id} needs no hand-over: firstlight up sends its pixels over spidev.`, {
        node: sink,
        severity: 'note',
        remedy: `If a kernel driver holds it: for one run, sudo firstlight up --take-over. For good, take its overlay out of the boot and give it to up with --overlay, or hand over with --output ${id}, which leaves touch with the kernel.`,
      }),
    );
}

export default defineCommand({
  usage: '[BOARD] -o FILE [OPTIONS]',
  description: `Writes the device-tree change that keeps the kernel's drivers off the chain's chips, while the display
controller goes on making pixels. It changes nothing on this machine, and never overwrites its input.`,
  options: OPTIONS,
  maxOperands: 1,
  examples: [
    '-o firstlight.dtbo',
    '--link -o firstlight.dtbo',
    'board.dtb --output HDMI-A-1 --mode 1280x720@60 -o firstlight.dtb',
  ],

  async run({ values, operands, terminal }) {
    const { out } = values;
    const format = extname(out ?? '')
      .slice(1)
      .toLowerCase();
    if (out === undefined || !FORMATS.includes(format))
      throw usageError('handover needs -o FILE, with a name that ends in .dtso, .dtbo or .dtb');
    if (values.mode !== undefined) parseModeRequest(values.mode);
    const input = await readBoard(values, operands[0]);
    assertNotAnInput(out, [...input.sources, values.edid]);

    const plan = planBoard(input.tree, input.drivers);
    const { mode, link } = values;
    const skipped = values.output.length > 0 ? [] : spiNotes(plan);
    const ids =
      values.output.length > 0
        ? values.output
        : plan.outputs.filter(({ type }) => type !== 'SPI').map(({ id }) => id);
    const edid = values.edid === undefined ? undefined : readEdidFile(values.edid);
    const simulated = await rehearse(input, { ids, mode, edid, link });
    const handover = handOver(input.tree, plan, simulated);
    const found = [...input.warnings, ...simulated.problems, ...handover.problems, ...skipped];
    if (plan.outputs.length === 0) found.push(diagnose('no-outputs', 'the tree describes no display output'));
    // An output that was not asked for by name may well stay with the kernel.
    const isDone = !handover.isEmpty && (values.output.length === 0 || !found.some(isError));
    const problems = isDone
      ? [
          ...found.map((it): Diagnosis => (isError(it) ? { ...it, severity: 'warning' } : it)),
          ...notesOn(format, handover, input.hasBootOverlays),
        ]
      : [...found, ...nothingToDo(handover)];
    if (isDone) writeWhole(out, contentOf(format, input.booting, handover));

    const { outputs, changes } = isDone ? handover : { outputs: [], changes: [] };
    if (values.json) {
      const written = {
        output: isDone ? out : null,
        format,
        handedOver: outputs,
        changes,
        ...(isDone && { configTxt: configTxtLineOf(out, input.tree) }),
      };
      terminal.json({ version: JSON_VERSION, file: input.file, ...written, ...findingsJson(problems) });
    } else if (isDone) {
      terminal.print(
        bold(`Wrote ${out}, which hands over ${outputs.join(', ')}`),
        ...changes.map((change) => `  ${change}`),
        ...problems.flatMap((problem) => problemLines(problem)),
        ...installLines(
          out,
          input.tree,
          problems.some(({ code }) => code === 'link-needs-module'),
        ),
      );
    } else {
      terminal.print(...problems.flatMap((problem) => problemLines(problem)), 'Nothing was written.');
    }
    const isNeedless = handover.outputs.length + skipped.length > 0 && !found.some(isError);
    return isDone || isNeedless ? DONE : FAILED;
  },
});
