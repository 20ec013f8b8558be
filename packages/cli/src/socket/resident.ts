import type { Diagnosis } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import { answer } from './answer.js';
import { ChangedControls } from './changed-controls.js';
import { forwardEvents } from './events.js';
import { ControlServer, type Peer } from './server.js';
import { socketPlace } from './socket-path.js';
import type { ControlRequest } from '../json/protocol.js';
import { eventLines } from '../text/event.js';
import { problemLines } from '../text/problem.js';
import type { Terminal } from '../shell/terminal.js';
import { LateOutputs } from '../session/late-outputs.js';
import type { Pictures } from '../session/pictures.js';
import type { Session } from '../session/session.js';
import { holdSignals } from '../session/update-guard.js';

/** What an `up` that stays does besides lighting: it answers `ctl`, logs what changes, and waits for late buses. */
export class Resident {
  private readonly late: LateOutputs | undefined;
  private readonly changed: ChangedControls;
  private server: ControlServer | undefined;
  private updatesUnderWay = 0;
  private stopLogging: (() => void) | undefined;
  private markStarted: () => void = () => undefined;
  /** Requests wait for the first bring-up, so that a script can send them as soon as the socket is there. */
  private readonly started = new Promise<void>((resolve) => (this.markStarted = resolve));

  private constructor(
    private readonly session: Session,
    private readonly pictures: Pictures,
    private readonly terminal: Terminal,
  ) {
    const tell = (problem: Diagnosis): void => terminal.warn(...problemLines(problem));
    pictures.onProblem = tell;
    this.changed = new ChangedControls(session);
    this.late = session.admission && new LateOutputs(session, session.admission, tell);
  }

  static async start(
    session: Session,
    pictures: Pictures,
    terminal: Terminal,
    options: { readonly socket?: string },
  ): Promise<Resident> {
    const resident = new Resident(session, pictures, terminal);
    const place = socketPlace(options.socket);
    try {
      resident.server = await ControlServer.listen(place, async (request, peer) => {
        await resident.started;
        return resident.answer(request, peer);
      });
    } catch (error) {
      // A screen without remote control is better than a dark one.
      if (!place.isDefault) throw error;
      const problem = diagnosisOf(error);
      terminal.warn(
        ...problemLines({
          ...problem,
          message: `ctl cannot reach this up: ${problem.message}`,
          severity: 'warning',
        }),
      );
    }
    return resident;
  }

  /** Whether an output that is blocked now may yet come up by itself. */
  get awaitsDevices(): boolean {
    return this.late?.isWorthStaying ?? false;
  }

  follow(): void {
    const { session, terminal } = this;
    let violationsShown = session.sim?.violations.length ?? 0;
    for (const { id } of this.late?.awaited ?? [])
      terminal.warn(`${id} will light as soon as the kernel offers what it lacks.`);
    this.late?.watch();
    terminal.warn('Following hot-plug. Ctrl-C powers down.');
    this.stopLogging = forwardEvents(session, (event) => {
      const isNews =
        event.event === 'problem' ? event.problem.severity !== 'note' : event.event.startsWith('output');
      if (isNews) terminal.warn(...eventLines(event));
      const fresh = session.sim?.violations.slice(violationsShown) ?? [];
      violationsShown += fresh.length;
      terminal.warn(...fresh.flatMap((violation) => problemLines(violation, '', 'violation')));
    });
    this.markStarted();
  }

  stopFollowing(): void {
    this.late?.stop();
    this.stopLogging?.();
    if (this.updatesUnderWay > 0) this.terminal.warn('Powering down once the firmware update has ended.');
  }

  async close(): Promise<void> {
    this.markStarted();
    await this.server?.close();
  }

  private async answer(request: ControlRequest, peer: Peer): Promise<unknown> {
    const { session, pictures, changed } = this;
    if (request.command === 'on' || request.command === 'off') {
      const { board, shownOutputs } = session;
      const named = request.output === undefined ? shownOutputs : [board.output(request.output)];
      this.late?.setWanted(named, request.command === 'on');
    }
    const isUpdate = request.command === 'firmware-update';
    const releaseSignals = isUpdate ? holdSignals(this.terminal) : undefined;
    if (isUpdate) this.updatesUnderWay++;
    try {
      return await answer({ session, pictures, changed }, request, peer);
    } finally {
      if (isUpdate) this.updatesUnderWay--;
      releaseSignals?.();
      this.late?.watch();
      // A display that has turned or come on gets its test picture anew.
      await pictures.settled();
    }
  }
}
