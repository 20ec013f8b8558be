import type { Board, Output } from '@firstlight/core';
import { isError } from '@firstlight/core/host';
import { checkMachine, LinuxHost, type LinuxHostOptions, type MachineFinding } from '@firstlight/host-linux';

/** Decides which outputs may be driven on a real machine: the doctor's checks first, then the locks. */
export class Admission {
  readonly host: LinuxHost;
  private readonly admitted = new WeakSet<Output>();
  private readonly findings = new Map<Output, readonly MachineFinding[]>();
  private queue: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(readonly options: LinuxHostOptions) {
    this.host = new LinuxHost(options);
  }

  /** Those of every output that has been checked. They keep none dark. */
  get warnings(): MachineFinding[] {
    return [...this.findings.values()].flat().filter((finding) => !isError(finding));
  }

  /** What kept it dark when it was last checked. */
  obstaclesOf(output: Output): MachineFinding[] {
    return this.findings.get(output)?.filter(isError) ?? [];
  }

  /** Resolves to those that may be driven. Calls take turns, since a check would trip over another's half-made claim. */
  admit(board: Board, outputs: readonly Output[]): Promise<Output[]> {
    const turn = this.queue.then(() => (this.isClosed ? [] : this.checkAndClaim(board, outputs)));
    this.queue = turn.catch(() => undefined);
    return turn;
  }

  /** What the checks find now, also of an output that has been admitted. */
  check(board: Board, { plan }: Output): Promise<MachineFinding[]> {
    return checkMachine(board.tree, { ...board.plan, outputs: [plan] }, this.options);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.queue;
    await this.host.close();
  }

  private async checkAndClaim(board: Board, outputs: readonly Output[]): Promise<Output[]> {
    const fresh = outputs.filter((output) => !this.admitted.has(output));
    for (const output of fresh) this.findings.set(output, await this.check(board, output));
    const passed = fresh.filter((output) => this.obstaclesOf(output).length === 0);
    await this.host.claim(passed.map(({ plan }) => plan));
    for (const output of passed) this.admitted.add(output);
    return outputs.filter((output) => this.admitted.has(output));
  }
}
