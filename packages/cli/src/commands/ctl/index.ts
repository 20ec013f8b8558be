import { diagnosisOf, findOutput } from '@firstlight/core/host';
import { BAD_INPUT, defineCommand, DONE, FAILED } from '../../shell/command.js';
import { ControlClient } from '../../socket/client.js';
import type { ControlResults } from '../../json/protocol.js';
import { ACTIONS, parseAction, type ParsedAction } from './words.js';
import { changeLines, controlLines, modeLines, overlayLines, statusLines } from '../../text/control.js';
import { eventLines } from '../../text/event.js';
import { errorJson, JSON_VERSION } from '../../json/board.js';
import { problemLines } from '../../text/problem.js';
import { columns } from '../../shell/columns.js';

/** Refusals of what was asked, as opposed to failures in carrying it out. */
const BAD_INPUT_CODES = [
  /^(no-such-|ambiguous-|not-pluggable$|bad-(request|value|mode)$)/,
  /^(unreadable-file|file-too-large|bad-edid)$/,
  /^(dts-|include-|overlay-(target-missing|needs-target)$)|-dtb$/,
  /^(not-a-tree|not-an-overlay|bad-overlay|bad-phandle|undefined-macro|unknown-label|duplicate-name|tree-limit)$/,
];

function resultLines(
  { name, words, request }: ParsedAction,
  result: ControlResults[keyof ControlResults],
): string[] {
  if ('controls' in result) return controlLines(result.controls);
  if ('value' in result) return [String(result.value)];
  if (!('outputs' in result)) return [];
  if (name === 'overlay list') return overlayLines(result.overlays);
  if (request.command !== 'status') return changeLines(result);
  if (name !== 'mode') return statusLines(result);
  const listed = result.outputs.map((output) => ({ output, plan: { id: output.id } }));
  return (words[0] === undefined ? listed : [findOutput(listed, words[0])]).flatMap(({ output }) =>
    modeLines(output),
  );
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
    'set DPI-1 vmirror on',
    'plug /dock --id 23',
  ],

  async run({ values, operands, terminal }) {
    const action = parseAction(operands, values);
    let client: ControlClient | undefined;
    try {
      client = await ControlClient.connect(values.socket);
      client.onEvent((event) => (values.json ? terminal.json(event) : terminal.print(...eventLines(event))));
      const result = await client.request(action.request);
      if (action.name === 'events') await client.closed;
      else if (values.json) terminal.json({ version: JSON_VERSION, ...result });
      else terminal.print(...resultLines(action, result));
      return DONE;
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
