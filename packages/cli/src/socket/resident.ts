import { diagnosisOf } from '@firstlight/core/host';
import { answer } from './answer.js';
import { forwardEvents } from './events.js';
import { ControlServer } from './server.js';
import { socketPlace } from './socket-path.js';
import { eventLines } from '../text/event.js';
import { problemLines } from '../text/problem.js';
import type { Terminal } from '../shell/terminal.js';
import type { Session } from '../session/session.js';

/** What an `up` that stays does besides lighting: it answers `ctl`, and logs what changes. */
export class Resident {
  private server: ControlServer | undefined;
  private updatesUnderWay = 0;
  private stopLogging: (() => void) | undefined;
  private markStarted: () => void = () => undefined;
  /** Requests wait for the first bring-up, so that a script can send them as soon as the socket is there. */
  private readonly started = new Promise<void>((resolve) => (this.markStarted = resolve));

  private constructor(
    private readonly session: Session,
    private readonly terminal: Terminal,
  ) {}

  static async start(
    session: Session,
    terminal: Terminal,
    options: { readonly socket?: string },
  ): Promise<Resident> {
    const resident = new Resident(session, terminal);
    const place = socketPlace(options.socket);
    try {
      resident.server = await ControlServer.listen(place, async (request, peer) => {
        await resident.started;
        if (request.command !== 'firmware-update') return answer(session, request, peer);
        resident.updatesUnderWay++;
        return answer(session, request, peer).finally(() => resident.updatesUnderWay--);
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

  follow(): void {
    const { session, terminal } = this;
    let violationsShown = session.sim?.violations.length ?? 0;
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
    this.stopLogging?.();
    if (this.updatesUnderWay > 0) this.terminal.warn('Powering down once the firmware update has ended.');
  }

  async close(): Promise<void> {
    this.markStarted();
    await this.server?.close();
  }
}
