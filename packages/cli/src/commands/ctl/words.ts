import { resolve } from 'node:path';
import { suggestion } from '../../shell/arguments.js';
import { integerOption, usageError } from '../../shell/command.js';
import { parseOverlayArgument } from '../../files/overlay-argument.js';
import type { ControlRequest } from '../../json/protocol.js';

interface Flags {
  readonly edid: string | undefined;
  readonly id: string | undefined;
  readonly target: string | undefined;
  readonly include: readonly string[];
}

interface Action {
  /** Optional operands are in brackets. */
  readonly operands: string;
  readonly help: string;
  request(words: readonly string[], flags: Flags): ControlRequest;
}

/** With one word, its first character tells a value from an output's id. */
function outputAndValue([first, second]: readonly string[]): [string | undefined, string | undefined] {
  return second === undefined && /^([\d+-]|auto$)/.test(first ?? '') ? [undefined, first] : [first, second];
}

export const ACTIONS: ReadonlyMap<string, Action> = new Map<string, Action>([
  [
    'status',
    { operands: '', help: 'Outputs, modes, problems and overlays', request: () => ({ command: 'status' }) },
  ],
  [
    'events',
    { operands: '', help: 'Print what happens, until Ctrl-C', request: () => ({ command: 'events' }) },
  ],
  [
    'on',
    {
      operands: '[OUTPUT]',
      help: 'Switch on, retry after a failure, or choose an alternative',
      request: ([output]) => ({ command: 'on', output }),
    },
  ],
  ['off', { operands: '[OUTPUT]', help: 'Switch off', request: ([output]) => ({ command: 'off', output }) }],
  [
    'mode',
    {
      operands: '[OUTPUT] [WxH[@HZ]|auto]',
      help: 'List the modes, or set one',
      request(words) {
        const [output, mode] = outputAndValue(words);
        return mode === undefined
          ? { command: 'status' }
          : { command: 'mode', output, mode: mode === 'auto' ? undefined : mode };
      },
    },
  ],
  [
    'brightness',
    {
      operands: '[OUTPUT] [[+|-]LEVEL[%]]',
      help: 'Read or set the backlight; a sign makes it a step',
      request(words) {
        const [output, value] = outputAndValue(words);
        return { command: 'brightness', output, value };
      },
    },
  ],
  [
    'controls',
    {
      operands: '[OUTPUT|NODE]',
      help: "List the drivers' own controls",
      request: ([target]) => ({ command: 'controls', target }),
    },
  ],
  [
    'get',
    {
      operands: 'OUTPUT|NODE CONTROL',
      help: 'Read a control',
      request: ([target = '', control = '']) => ({ command: 'get', target, control }),
    },
  ],
  [
    'set',
    {
      operands: 'OUTPUT|NODE CONTROL VALUE…',
      help: 'Set a control',
      request: ([target = '', control = '', ...value]) => ({
        command: 'set',
        target,
        control,
        value: value.join(' '),
      }),
    },
  ],
  [
    'save',
    {
      operands: '[OUTPUT]',
      help: "Keep an SPI display's controls, as they have been set, in the configuration",
      request: ([output]) => ({ command: 'save', output }),
    },
  ],
  [
    'show',
    {
      operands: '[OUTPUT] FILE',
      help: 'Show a PNG or JPEG, or mirror a framebuffer, on SPI displays',
      request(words) {
        const file = words.at(-1) ?? '';
        if (file === '-') throw usageError('ctl show takes no pipe', 'Give the frames to up --show -.');
        return { command: 'show', output: words.at(-2), file: resolve(file) };
      },
    },
  ],
  [
    'pattern',
    {
      operands: '[OUTPUT]',
      help: 'Show the test picture on SPI displays',
      request: ([output]) => ({ command: 'pattern', output }),
    },
  ],
  [
    'suspend',
    { operands: '', help: 'Power down and put the chips to sleep', request: () => ({ command: 'suspend' }) },
  ],
  ['resume', { operands: '', help: 'Bring back what was on', request: () => ({ command: 'resume' }) }],
  [
    'overlay list',
    { operands: '', help: 'List the overlays that can be removed', request: () => ({ command: 'status' }) },
  ],
  [
    'overlay apply',
    {
      operands: 'FILE',
      help: 'Apply a .dtbo or .dtso, in any form that --overlay takes',
      request([text = ''], { target, include }) {
        const argument = parseOverlayArgument(text);
        return {
          command: 'overlay-apply',
          ...argument,
          file: resolve(argument.file),
          target: target ?? argument.target,
          includeDirs: include.map((folder) => resolve(folder)),
        };
      },
    },
  ],
  [
    'overlay remove',
    {
      operands: 'NAME|ID',
      help: 'Remove it again',
      request: ([overlay = '']) => ({ command: 'overlay-remove', overlay }),
    },
  ],
  [
    'bind',
    {
      operands: 'NODE',
      help: 'Probe a chip, also with a driver that was installed since',
      request: ([node = '']) => ({ command: 'bind', node }),
    },
  ],
  [
    'unbind',
    {
      operands: 'NODE',
      help: "Remove a chip's driver",
      request: ([node = '']) => ({ command: 'unbind', node }),
    },
  ],
  [
    'plug',
    {
      operands: 'OUTPUT|NODE',
      help: 'Simulator: plug in a monitor (--edid) or an add-on (--id)',
      request: ([target = ''], { edid, id }) => ({
        command: 'plug',
        target,
        edid: edid && resolve(edid),
        id: integerOption('--id', id, 0, 0xffffffff),
      }),
    },
  ],
  [
    'unplug',
    {
      operands: 'OUTPUT|NODE',
      help: 'Simulator: pull it out',
      request: ([target = '']) => ({ command: 'unplug', target }),
    },
  ],
]);

export interface ParsedAction {
  readonly name: string;
  readonly words: readonly string[];
  readonly request: ControlRequest;
}

export function parseAction(operands: readonly string[], flags: Flags): ParsedAction {
  const [first = 'status', ...rest] = operands;
  const [name, words] = first === 'overlay' ? [`overlay ${rest[0] ?? 'list'}`, rest.slice(1)] : [first, rest];
  const action = ACTIONS.get(name);
  if (!action) throw usageError(`ctl has no action "${name}"${suggestion(name, ACTIONS.keys())}`);
  const slots = action.operands.split(' ').filter(Boolean);
  const required = slots.filter((slot) => !slot.startsWith('[')).length;
  if (words.length < required || (words.length > slots.length && !action.operands.endsWith('…'))) {
    throw usageError(`ctl ${name} takes ${action.operands || 'no arguments'}`);
  }
  return { name, words, request: action.request(words, flags) };
}
