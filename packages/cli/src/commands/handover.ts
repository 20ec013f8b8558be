import { basename, extname } from 'node:path';
import { Board, type Diagnosis, type Output, planBoard } from '@firstlight/core';
import {
  diagnose,
  findNode,
  type GpioSpec,
  type HostGpio,
  isError,
  parseModeRequest,
  readEdidFile,
  takesMonitors,
} from '@firstlight/core/host';
import { applyOverlay, type DeviceTree, parseOverlay, writeDtb } from '@firstlight/devicetree';
import { type Handover, handOver, type HandoverRequest, type HandoverVideo } from '@firstlight/host-linux';
import { SimHost } from '@firstlight/host-sim';
import { defineCommand, DONE, FAILED, type Options, usageError, type Values } from '../shell/command.js';
import {
  applyOverlays,
  BOARD_OPTIONS,
  type BoardInput,
  BoardReader,
  type OverlayInput,
} from '../files/board.js';
import { assertNotAnInput, writeWhole } from '../files/write.js';
import { findingsJson, JSON_VERSION } from '../json/board.js';
import { problemLines } from '../text/problem.js';
import { bold } from '../shell/style.js';

const OPTIONS = {
  out: {
    value: 'FILE',
    short: 'o',
    help: 'The file to write: an overlay (.dtso, .dtbo) or a whole tree (.dtb)',
  },
  output: { value: 'ID', repeatable: true, help: 'Hand over only this output' },
  mode: { value: 'WxH[@HZ]', help: 'The one mode that a bridge will send to monitors; default 1024x768@60' },
  edid: { value: 'FILE', help: 'Take the timing from this monitor' },
  ...BOARD_OPTIONS,
} as const satisfies Options;

type HandoverValues = Values<typeof OPTIONS>;

const FORMATS = ['dtso', 'dtbo', 'dtb'];
/** Few monitors or display controllers cannot do this one. */
const SAFE_MODE = '1024x768@60';

/** Notes what the drivers do with each line. */
class WatchedHost extends SimHost {
  readonly drivenLines: GpioSpec[] = [];
  readonly sensedLines: GpioSpec[] = [];

  override async openGpio(spec: GpioSpec): Promise<HostGpio> {
    const line = await super.openGpio(spec);
    return {
      output: (level) => (this.drivenLines.push(spec), line.output(level)),
      input: (onEdge) => (this.sensedLines.push(spec), line.input(onEdge)),
      set: (level) => line.set(level),
      get: () => line.get(),
      close: () => line.close(),
    };
  }
}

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

function whyDark({ id, plan, problems, state }: Output): Diagnosis {
  const { node, device } = plan.chain.at(-1) ?? {};
  const cause =
    problems.find(isError) ??
    (device?.hotPluggable
      ? diagnose('not-simulated', 'there is no add-on to take the timing from', {
          node,
          remedy: `Name the overlays of one: --overlay FILE@${node?.path ?? ''}`,
        })
      : diagnose('not-simulated', `it is ${state}`, { node: plan.sink }));
  return { ...cause, message: `${id} does not come up in the simulator: ${cause.message}` };
}

/** Only the drivers know what the SoC has to send, so the chains are run in the simulator. */
async function simulate(
  { tree, drivers, configuration }: BoardInput,
  values: HandoverValues,
): Promise<HandoverRequest & { problems: Diagnosis[] }> {
  // A monitor without an EDID takes any standard mode, where the simulator's own has only a few.
  const unnamed = values.mode === undefined ? undefined : new Uint8Array();
  const host = new WatchedHost({ edid: values.edid === undefined ? unnamed : readEdidFile(values.edid) });
  const board = new Board(tree.clone(), { host, drivers, configuration });
  const video = new Map<string, HandoverVideo>();
  const problems: Diagnosis[] = [];
  try {
    const chosen = values.output.length > 0 ? values.output.map((id) => board.output(id)) : board.outputs;
    await board.up({ outputs: chosen.map(({ id }) => id), mode: values.mode });
    for (const output of chosen) {
      const isMonitorUnknown = takesMonitors(output.plan.type) && (values.mode ?? values.edid) === undefined;
      // A chain that refuses it keeps the mode that it has.
      if (isMonitorUnknown && output.state === 'on') await output.setMode(SAFE_MODE).catch(() => undefined);
      const { mode, busFormat = 'FIXED', busFlags } = output;
      if (mode) video.set(output.id, { mode, busFormat, busFlags });
      else if (output.state !== 'standby') problems.push(whyDark(output));
    }
  } finally {
    await board.close();
  }
  return { video, drivenLines: host.drivenLines, sensedLines: host.sensedLines, problems };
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

function installLines(file: string, format: string): string[] {
  const stem = basename(file, extname(file));
  const steps =
    format === 'dtb'
      ? [`Copy ${file} to /boot, beside the board's own tree, and name it in extlinux.conf: fdt /${stem}.dtb`]
      : [
          ...(format === 'dtso' ? [`Compile it with dtc -@, or run this again with -o ${stem}.dtbo.`] : []),
          `Copy ${stem}.dtbo to /boot and name it in extlinux.conf: fdtoverlays /${stem}.dtbo`,
          `With another boot loader, use its own way to load an overlay, or write a whole tree with -o ${stem}.dtb.`,
        ];
  return [
    bold('To install'),
    ...[...steps, 'Reboot, then run firstlight doctor and firstlight up.'].map((step) => `  ${step}`),
    bold('To undo'),
    '  Take that line out again and reboot. Keep a boot entry without it until the picture is there.',
  ];
}

export default defineCommand({
  usage: '[BOARD] -o FILE [OPTIONS]',
  description: `Writes the device-tree change that keeps the kernel's drivers off the chain's chips, while the display
controller goes on making pixels. It changes nothing on this machine, and never overwrites its input.`,
  options: OPTIONS,
  maxOperands: 1,
  examples: ['-o firstlight.dtbo', 'board.dtb --output HDMI-A-1 --mode 1280x720@60 -o firstlight.dtb'],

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
    const simulated = await simulate(input, values);
    const handover = handOver(input.tree, plan, simulated);
    const isEmpty = handover.outputs.length === 0;
    const found = [...simulated.problems, ...handover.problems];
    if (plan.outputs.length === 0) found.push(diagnose('no-outputs', 'the tree describes no display output'));
    // An output that was not asked for by name may well stay with the kernel.
    const isDone = !isEmpty && (values.output.length === 0 || !found.some(isError));
    const problems = isDone
      ? [
          ...found.map((it): Diagnosis => (isError(it) ? { ...it, severity: 'warning' } : it)),
          ...notesOn(format, handover, input.hasBootOverlays),
        ]
      : found;
    if (isDone) writeWhole(out, contentOf(format, input.booting, handover));

    const { outputs, changes } = isDone ? handover : { outputs: [], changes: [] };
    if (values.json) {
      const written = { output: isDone ? out : null, format, handedOver: outputs, changes };
      terminal.json({ version: JSON_VERSION, file: input.file, ...written, ...findingsJson(problems) });
    } else if (isDone) {
      terminal.print(
        bold(`Wrote ${out}, which hands over ${outputs.join(', ')}`),
        ...changes.map((change) => `  ${change}`),
        ...problems.flatMap((problem) => problemLines(problem)),
        ...installLines(out, format),
      );
    } else {
      terminal.print(...problems.flatMap((problem) => problemLines(problem)), 'Nothing was written.');
    }
    return isDone ? DONE : FAILED;
  },
});
