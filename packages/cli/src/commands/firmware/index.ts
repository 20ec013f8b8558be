import { diagnosisOf } from '@firstlight/core/host';
import { suggestion } from '../../shell/arguments.js';
import {
  BAD_INPUT,
  defineCommand,
  DONE,
  FAILED,
  type Invocation,
  type Options,
  usageError,
} from '../../shell/command.js';
import type { UpdateRequest } from '../../session/firmware.js';
import { confirmUpdate } from './confirm.js';
import { detailLines, infoLines, resultLines } from './lines.js';
import { openRoute, type Route, ROUTE_OPTIONS } from './route.js';
import { Supervisor } from './supervise.js';
import { hasErrors, JSON_VERSION, type ProblemJson, problemJson } from '../../json/board.js';
import { problemLines } from '../../text/problem.js';

const UPDATE_OPTIONS = {
  node: { value: 'PATH', help: 'update: the chip, by path or label' },
  image: { value: 'FILE', help: "update: the vendor's raw image" },
  'dry-run': { help: 'update: check the image and say what would happen, with no traffic' },
  force: { help: 'update: write the image even if the chip holds it already' },
  'any-image': { help: 'update: also take a file that looks like an archive, text or a blank flash' },
  yes: { short: 'y', help: 'update: do not ask before writing to real hardware' },
} as const satisfies Options;

const OPTIONS = { ...UPDATE_OPTIONS, ...ROUTE_OPTIONS } as const;
const ACTIONS = ['info', 'update'];
const BAD_INPUT_CODES = ['bad-usage', 'bad-firmware-image', 'no-such-node', 'no-firmware-support'];

type FirmwareInvocation = Invocation<typeof OPTIONS>;

interface Outcome {
  readonly json: object;
  readonly lines: readonly string[];
  readonly errors: readonly ProblemJson[];
}

/** Undefined for "info". */
function parseUpdate({ operands: [action], values }: FirmwareInvocation): UpdateRequest | undefined {
  if (action === undefined) throw usageError('firmware needs an action: info or update');
  if (!ACTIONS.includes(action))
    throw usageError(`firmware has no action "${action}"${suggestion(action, ACTIONS)}`);
  if (action === 'info') {
    const [stray] = Object.entries(values).filter(
      ([name, value]) => Object.hasOwn(UPDATE_OPTIONS, name) && value,
    );
    if (stray) throw usageError(`--${stray[0]} goes with firmware update`);
    return undefined;
  }
  const { node, image, force } = values;
  if (node === undefined)
    throw usageError('firmware update needs --node PATH', '`firstlight firmware info` lists the chips.');
  if (image === undefined) throw usageError('firmware update needs --image FILE');
  // Left out unless it is set, since an older up does not know the key.
  const anyImage = values['any-image'] || undefined;
  return { command: 'firmware-update', node, image, force, anyImage, dryRun: values['dry-run'] };
}

async function info(route: Route): Promise<Outcome> {
  const devices = await route.info();
  return {
    json: { devices },
    lines: infoLines(devices),
    errors: devices.flatMap(({ error }) => error ?? []),
  };
}

async function update(route: Route, request: UpdateRequest, supervisor: Supervisor): Promise<Outcome> {
  const result = await route.update(request, supervisor);
  return { json: result, lines: resultLines(result, request.force ?? false), errors: [] };
}

function failure(thrown: unknown): Outcome {
  const error = problemJson(diagnosisOf(thrown));
  return { json: { error }, lines: [], errors: [error] };
}

export default defineCommand({
  usage: 'info|update [BOARD] [OPTIONS]',
  description: `info reads the firmware version of each chip that has firmware. update replaces one chip's firmware, and
succeeds only if the chip's own verification agrees. Ctrl-C cancels it until the erase, and no later.
Without BOARD, both go through a running up if there is one, which darkens the chip's outputs for an update.
Otherwise they power only that chip, and light nothing.`,
  options: OPTIONS,
  maxOperands: 2,
  examples: [
    'info board.dts --sim',
    'update board.dtb --node /soc/i2c@5000/bridge@41 --image fw.bin --dry-run',
    'update --node /soc/i2c@5000/bridge@41 --image fw.bin',
  ],

  async run(invocation) {
    const { values, operands, terminal } = invocation;
    const request = parseUpdate(invocation);
    const route = await openRoute(operands[1], values, terminal);
    let supervisor: Supervisor | undefined;
    let outcome: Outcome;
    try {
      if (request && !request.dryRun && route.host !== 'sim' && !values.yes)
        await confirmUpdate(terminal, detailLines(await route.update({ ...request, dryRun: true })));
      supervisor = new Supervisor(terminal);
      outcome = await (request ? update(route, request, supervisor) : info(route));
    } catch (error) {
      outcome = failure(error);
    }
    const closed = await route.close().finally(() => supervisor?.release());
    const problems = [...closed.problems, ...(supervisor?.crashes.map(problemJson) ?? [])];
    const { violations } = closed;

    if (values.json)
      terminal.json({ version: JSON_VERSION, host: route.host, ...outcome.json, problems, violations });
    else terminal.print(...outcome.lines);
    const errors = [...outcome.errors, ...problems];
    terminal.warn(
      ...errors.flatMap((each) => problemLines(each)),
      ...violations.flatMap((each) => problemLines(each, '', 'violation')),
    );
    if (errors.some(({ code }) => BAD_INPUT_CODES.includes(code))) return BAD_INPUT;
    return hasErrors({ problems: errors }) || violations.length > 0 ? FAILED : DONE;
  },
});
