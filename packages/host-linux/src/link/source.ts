import type { Diagnosis, OutputPlan } from '@firstlight/core';
import {
  type ChainStage,
  diagnose,
  diagnosisOf,
  type LedChain,
  sameTiming,
  type Sink,
  type Source,
} from '@firstlight/core/host';
import type { Displays } from '../display/displays.js';
import { errnoOf } from '../machine/failures.js';
import { paced } from '../machine/pacing.js';
import type { LinkDevice, LinkEvent } from './device.js';
import { LinkPicture } from './picture.js';
import { HOOK } from './protocol.js';
import { listedAs, type Table, tableOf, UNPLUGGED } from './table.js';

const FIRST_BACK_OFF_US = 250_000;
const LONGEST_BACK_OFF_US = 30_000_000;
/** The rest of a hook's time is left for the way from and to the kernel. */
const HPD_SHARE_OF_HOOK = 0.75;

const STAGE_AFTER = new Map<number, ChainStage>([
  [HOOK.preEnable, 'prepared'],
  [HOOK.enable, 'enabled'],
  [HOOK.disable, 'prepared'],
  [HOOK.postDisable, 'off'],
]);

/** What a source needs of its link. */
export interface LinkPort {
  readonly displays: Displays;
  /** The DSI host is off by post-disable. */
  readonly dsiEndsAtDisable: boolean;
  /** Absent while the kernel has the link unbound. */
  readonly device: LinkDevice | undefined;
  /** Does nothing while there is no device, and turns a failure into a diagnosis. */
  use(work: (device: LinkDevice) => void): void;
  release(source: LinkSource): void;
}

/**
 * The source of a chain behind a kernel link. The chips move only inside the kernel's hooks, or downwards. Whenever
 * the two are out of step there is one remedy: the chips go off, and the kernel is asked to start over.
 */
export class LinkSource implements Source {
  readonly #port: LinkPort;
  readonly #output: OutputPlan;
  readonly #picture: LinkPicture;
  #chain: LedChain | undefined;
  #table: Table | undefined;
  /** Hooks move the chain only from a start to the next restart. */
  #isInStep = false;
  /** The hook that the kernel is waiting for. */
  #hook: LinkEvent | undefined;
  #isPrepared = false;
  /** Counts restarts, so that one which has been overtaken ends. */
  #round = 0;
  #backOffUs = FIRST_BACK_OFF_US;
  #cancelBackOff: (() => void) | undefined;

  constructor(port: LinkPort, output: OutputPlan) {
    this.#port = port;
    this.#output = output;
    this.#picture = new LinkPicture(port.displays, output, {
      info: () => port.device?.info(),
      failed: (error) => this.#warn(diagnosisOf(error, output.source)),
    });
  }

  lead(chain: LedChain): void {
    this.#chain = chain;
    void chain.moveTo('off');
  }

  offer(sink: Sink): Promise<void> {
    return paced(() => {
      const table = tableOf(sink, this.#output.type);
      this.#port.use((device) => device.setSink(table));
      const isFirst = !this.#table;
      this.#table = table;
      if (isFirst) this.#start();
      this.#chain?.waitFor(this.#picture.expect(table));
    });
  }

  prepare(): Promise<void> {
    if (this.#hook?.hook === HOOK.preEnable) this.#isPrepared = true;
    else this.#restartNow();
    return Promise.resolve();
  }

  /** The kernel starts and stops the video. */
  start(): Promise<void> {
    return Promise.resolve();
  }

  stop(): Promise<void> {
    return Promise.resolve();
  }

  unprepare(): Promise<void> {
    this.#isPrepared = false;
    return Promise.resolve();
  }

  close(): Promise<void> {
    const chain = this.#chain;
    this.#chain = undefined;
    this.#fallOutOfStep();
    this.#port.release(this);
    this.#picture.end();
    // A compositor keeps its output while this process is restarted.
    if (chain?.isEnding !== false) return Promise.resolve();
    return paced(() => this.#port.use((device) => device.setSink(UNPLUGGED)));
  }

  hear(event: LinkEvent): void {
    if (event.hook === HOOK.lost) this.#recover();
    else this.#answer(event).catch(this.#fail);
  }

  linkGone(): void {
    this.#warn(
      diagnose('link-unbound', 'The kernel has unbound the link, so the output is dark until it is back', {
        node: this.#output.source,
        remedy: "Bind the display's drivers again.",
      }),
    );
    this.#fallOutOfStep();
    void this.#chain?.moveTo('off');
    this.#picture.end();
  }

  linkBack(): void {
    const table = this.#table;
    if (!table) return;
    this.#restart(0, () => this.#port.use((device) => device.setSink(table))).catch(this.#fail);
    void this.#picture.expect(table);
  }

  async #answer(event: LinkEvent): Promise<void> {
    const stage = this.#stageAfter(event);
    if (this.#isInStep && stage) {
      this.#hook = event;
      this.#picture.interrupt();
      await this.#move(stage, event);
    }
    // A restart may have overtaken it.
    if (this.#hook === event) {
      this.#hook = undefined;
      if (event.hook === HOOK.enable) this.#backOffUs = FIRST_BACK_OFF_US;
      this.#picture.hookEnded(event.hook === HOOK.enable ? event.chosen : undefined);
    }
    this.#port.use((device) => device.done(event));
  }

  #stageAfter({ hook }: LinkEvent): ChainStage | undefined {
    // Drivers send their last commands in post-disable.
    return hook === HOOK.disable && this.#port.dsiEndsAtDisable ? 'off' : STAGE_AFTER.get(hook);
  }

  async #move(stage: ChainStage, event: LinkEvent): Promise<void> {
    const { hook, chosen, sent, timeoutMs } = event;
    const deadlineUs = this.#port.displays.clock.nowUs() + timeoutMs * 1000 * HPD_SHARE_OF_HOOK;
    if (!chosen && hook === HOOK.preEnable) {
      const message = 'The kernel has started the output without a valid timing, so the chips stay off';
      this.#warn(diagnose('kernel-mode', message, { node: this.#output.source }));
    }
    if (!chosen || stage === 'off') return this.#chain?.moveTo('off');
    const mode = listedAs(this.#table ?? UNPLUGGED, chosen) ?? chosen;
    await this.#chain?.moveTo(stage, mode, sent && !sameTiming(sent, chosen) ? sent : undefined);
    if (hook === HOOK.preEnable && this.#isPrepared) await this.#awaitHpd(deadlineUs);
  }

  /** An eDP source trains the link in its own enable, so the first chip has to be awake when pre-enable ends. */
  async #awaitHpd(deadlineUs: number): Promise<void> {
    const { device, displays } = this.#port;
    const node = this.#output.chain[0]?.node;
    // A pin that goes to a GPIO does not reach the source, and the chip's driver has waited for it.
    const isUnwired =
      node?.has('hpd-gpios') === true ||
      [node, this.#output.source].some((it) => it?.has('no-hpd') || it?.has('force-hpd'));
    try {
      if (isUnwired || !device?.info().canWaitForHpd) return;
      await device.waitForHpd(deadlineUs - displays.clock.nowUs());
    } catch (error) {
      this.#warn(
        diagnose('link-no-hpd', 'The eDP source has not seen hot-plug rise, so link training may fail', {
          node,
          seen: errnoOf(error),
          remedy: 'Check the supplies and the cable. If the pin is not wired, give this node `no-hpd`.',
        }),
      );
    }
  }

  /** A hook that is always too slow must not cycle the output for ever at full speed. */
  #recover(): void {
    const waitUs = this.#backOffUs;
    this.#backOffUs = Math.min(2 * waitUs, LONGEST_BACK_OFF_US);
    this.#warn(
      diagnose('link-timeout', 'The kernel has given up waiting for a power step, so the chain starts over', {
        node: this.#output.source,
        remedy:
          'If it keeps happening, raise firstlight,timeouts-ms on the link, and do not log to a virtual console.',
      }),
    );
    this.#restart(waitUs).catch(this.#fail);
    void this.#picture.expect(this.#table ?? UNPLUGGED, waitUs);
  }

  #restartNow(): void {
    const restarted = this.#restart(0).catch(this.#fail);
    this.#chain?.waitFor(Promise.all([restarted, this.#picture.expect(this.#table ?? UNPLUGGED)]));
  }

  async #restart(afterUs: number, first?: () => void): Promise<void> {
    const round = this.#fallOutOfStep();
    await this.#chain?.moveTo('off');
    if (afterUs > 0 && round === this.#round) {
      await new Promise<void>((resolve) => {
        this.#cancelBackOff = this.#port.displays.clock.schedule(afterUs, resolve);
      });
    }
    if (round !== this.#round) return;
    first?.();
    this.#start();
  }

  /** Returns the new round. */
  #fallOutOfStep(): number {
    this.#cancelBackOff?.();
    this.#isInStep = false;
    this.#hook = undefined;
    this.#picture.interrupt();
    return ++this.#round;
  }

  #start(): void {
    this.#isInStep = true;
    this.#port.use((device) => device.start());
  }

  readonly #fail = (error: unknown): void => this.#chain?.report(diagnosisOf(error, this.#output.source));

  #warn(problem: Diagnosis): void {
    this.#chain?.report({ ...problem, severity: 'warning' });
  }
}
