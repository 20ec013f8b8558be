import { errorCode, FirstlightError } from '@firstlight/core';
import { diagnosisOf, findOutput } from '@firstlight/core/host';
import { BAD_INPUT, defineCommand, DONE, FAILED, integerOption, usageError } from '../../shell/command.js';
import { ControlClient } from '../../socket/client.js';
import type { ControlEvent, ControlResults } from '../../json/protocol.js';
import { freshFindings, hasFailed, isJudgedByStatus } from './outcome.js';
import { ACTIONS, parseAction, type ParsedAction } from './words.js';
import {
  brightnessLine,
  changeLines,
  controlLines,
  modeLines,
  overlayLines,
  savedLines,
  statusLines,
} from '../../text/control.js';
import { eventLines } from '../../text/event.js';
import { errorJson, JSON_VERSION } from '../../json/board.js';
import { problemLines } from '../../text/problem.js';
import { columns } from '../../shell/columns.js';

const DEFAULT_WAIT_MS = 30_000;
const LONGEST_WAIT_MS = 3_600_000;
const RETRY_MS = 25;

/** Refusals of what was asked, as opposed to failures in carrying it out. */
const BAD_INPUT_CODES = [
  /^(no-such-|ambiguous-|not-pluggable$|no-pixels$|bad-(request|value|mode|picture)$)/,
  /^(unreadable-file|file-too-large|bad-edid)$/,
  /^(dts-|include-|overlay-(target-missing|needs-target|not-for-model|withdrawn)$)|-dtb$/,
  /^(not-a-tree|not-an-overlay|bad-overlay|bad-parameter|unknown-parameter|bad-phandle|undefined-macro|unknown-label|duplicate-name|tree-limit)$/,
];

function resultLines(
  { name, words, request }: ParsedAction,
  result: ControlResults[keyof ControlResults],
): string[] {
  if ('controls' in result) return controlLines(result.controls);
  if ('saved' in result) return savedLines(result);
  if ('value' in result) return [name === 'brightness' ? brightnessLine(result) : String(result.value)];
  if (!('outputs' in result)) return [];
  if (name === 'overlay list') return overlayLines(result.overlays);
  if (request.command !== 'status') return changeLines(result);
  if (name !== 'mode') return statusLines(result);
  const listed = result.outputs.map((output) => ({ output, plan: { id: output.id } }));
  return (words[0] === undefined ? listed : [findOutput(listed, words[0])]).flatMap(({ output }) =>
    modeLines(output),
  );
}

async function connect(socket: string | undefined, waitMs: number): Promise<ControlClient> {
  for (let waitedMs = 0; ; waitedMs += RETRY_MS) {
    try {
      return await ControlClient.connect(socket);
    } catch (error) {
      if (waitedMs >= waitMs || errorCode(error) !== 'not-running') throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/** Resolves when the up has stopped in order, and rejects if it has died. */
async function followEvents(client: ControlClient, show: (event: ControlEvent) => void): Promise<void> {
  let last: ControlEvent | undefined;
  client.onEvent((event) => show((last = event)));
  await client.request({ command: 'events' });
  await client.closed;
  if (last?.event === 'stopped') return;
  throw new FirstlightError('connection-lost', 'the connection to firstlight up was lost', {
    remedy: 'If it has died, the chips may still be powered. Start it again.',
  });
}

export default defineCommand({
  usage: 'ACTION [OPTIONS]',
  description: [
    'Talks to a running `firstlight up`. OUTPUT is an id such as HDMI-A-1, and NODE a path in the tree.',
    '',
    ...columns(
      [...ACTIONS].map(([name, { operands, help }]) => [`${name} ${operands}`, help]),
      '  ',
    ),
  ].join('\n'),
  options: {
    socket: { value: 'PATH', help: 'The socket of the up, if it was given one' },
    wait: { help: 'Wait for an up that is still starting' },
    timeout: { value: 'MS', help: `With --wait: for how long; default ${DEFAULT_WAIT_MS}` },
    target: { value: 'NODE', help: 'overlay apply: the connector that the overlay is relative to' },
    include: {
      value: 'DIR',
      short: 'I',
      repeatable: true,
      help: 'overlay apply: look here too for included files',
    },
    edid: { value: 'FILE', help: 'plug: the monitor' },
    id: { value: 'N', help: "plug: the model ID in the add-on's EEPROM" },
  },
  maxOperands: Infinity,
  examples: [
    'status',
    'mode HDMI-A-1 1280x720',
    'brightness 40%',
    'brightness -10% --wait',
    'set DPI-1 vmirror on',
    'show photo.jpg',
    'plug /dock --id 23',
  ],

  async run({ values, operands, terminal }) {
    const action = parseAction(operands, values);
    const { request } = action;
    if (values.timeout !== undefined && !values.wait) throw usageError('--timeout goes with --wait');
    const waitMs = integerOption('--timeout', values.timeout, 0, LONGEST_WAIT_MS) ?? DEFAULT_WAIT_MS;
    let client: ControlClient | undefined;
    try {
      client = await connect(values.socket, values.wait ? waitMs : 0);
      if (request.command === 'events') {
        await followEvents(client, (event) =>
          values.json ? terminal.json(event) : terminal.print(...eventLines(event)),
        );
        return DONE;
      }
      const before = isJudgedByStatus(request) ? await client.request({ command: 'status' }) : undefined;
      const result = await client.request(request);
      if (values.json) terminal.json({ version: JSON_VERSION, ...result });
      else terminal.print(...resultLines(action, result));
      if (!before || !('outputs' in result)) return DONE;
      terminal.warn(...freshFindings(before, result).flatMap((finding) => problemLines(finding)));
      return hasFailed(request, before, result) ? FAILED : DONE;
    } catch (error) {
      const problem = diagnosisOf(error);
      if (values.json) terminal.json(errorJson(problem));
      terminal.warn(...problemLines(problem));
      return BAD_INPUT_CODES.some((codes) => codes.test(problem.code)) ? BAD_INPUT : FAILED;
    } finally {
      await client?.close();
    }
  },
});
