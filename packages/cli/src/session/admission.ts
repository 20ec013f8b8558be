import type { Board, Output, OutputPlan } from '@firstlight/core';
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

  /** Outputs have been checked, and none may be driven. */
  get hasRefusedAll(): boolean {
    return this.findings.size > 0 && ![...this.findings.keys()].some((output) => this.admitted.has(output));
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

  /** What the checks find now. The locks and lines that this process holds already are no obstacle. */
  check(board: Board, plan: OutputPlan): Promise<MachineFinding[]> {
    const claimed = board.outputs.flatMap((output) => (this.admitted.has(output) ? output.plan.chain : []));
    const probed = board.devices.flatMap(({ node }) => board.tree.find(node) ?? []);
    const driven = [...claimed.map(({ node }) => node), ...probed];
    return checkMachine(board.tree, { ...board.plan, outputs: [plan] }, this.options, driven);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.queue;
    await this.host.close();
  }

  private async checkAndClaim(board: Board, outputs: readonly Output[]): Promise<Output[]> {
    const fresh = outputs.filter((output) => !this.admitted.has(output));
    for (const output of fresh) this.findings.set(output, await this.check(board, output.plan));
    const passed = fresh.filter((output) => this.obstaclesOf(output).length === 0);
    await this.host.claim(passed.map(({ plan }) => plan));
    for (const output of passed) this.admitted.add(output);
    return outputs.filter((output) => this.admitted.has(output));
  }
}
