import type { ControlEvent } from '../json/protocol.js';
import { bold, dim } from '../shell/style.js';
import { outputHeading } from './board.js';
import { problemLines } from './problem.js';

export function eventLines(event: ControlEvent): string[] {
  switch (event.event) {
    case 'output':
      return [outputHeading(event.output)];
    case 'output-removed':
      return [`${bold(event.output.id)}  ${dim('removed')}`];
    case 'hotplug':
      return [dim(`${event.output.id}: ${event.output.status}`)];
    case 'device':
      return [dim(`${event.node}: ${event.bound ? 'bound' : 'removed'}`)];
    case 'overlay':
      return [dim(`overlay ${event.name}: ${event.applied ? 'applied' : 'removed'}`)];
    case 'firmware':
      return [dim(`${event.node}: firmware ${event.step} ${Math.floor(event.fraction * 100)}%`)];
    case 'stopped':
      return [dim('firstlight up has powered down')];
    case 'problem':
      return problemLines(event.problem);
  }
}
