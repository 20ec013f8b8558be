import type { ProblemJson } from '../../json/board.js';
import type { ControlRequest, StatusJson } from '../../json/protocol.js';

/** The server carries these out, and answers with the status whatever becomes of the outputs. */
export function isJudgedByStatus({ command }: ControlRequest): boolean {
  return ['plug', 'overlay-apply', 'overlay-remove', 'bind', 'resume'].includes(command);
}

function freshAmong(now: readonly ProblemJson[], before: readonly ProblemJson[]): ProblemJson[] {
  const key = ({ code, node, message }: ProblemJson): string => JSON.stringify([code, node, message]);
  const known = new Set(before.map(key));
  return now.filter((problem) => !known.has(key(problem)));
}

/** What the change has brought that belongs to no output, such as the warnings of an overlay. */
export function freshFindings(before: StatusJson, after: StatusJson): ProblemJson[] {
  return freshAmong([...after.problems, ...after.notes], [...before.problems, ...before.notes]);
}

/** An output that had failed before counts only if it is the one that was plugged. */
export function hasFailed(request: ControlRequest, before: StatusJson, after: StatusJson): boolean {
  const target = request.command === 'plug' ? request.target.toLowerCase() : undefined;
  const earlier = before.outputs.flatMap(({ problems }) => problems);
  return after.outputs.some(({ id, state, chain, problems }) => {
    const isPlugged = [id, ...chain.map(({ node }) => node)].some((name) => name.toLowerCase() === target);
    const blamed = isPlugged ? problems : freshAmong(problems, earlier);
    return (isPlugged || state === 'failed') && blamed.some(({ severity }) => severity === 'error');
  });
}
