import type { BoardInput } from '../files/board.js';
import { assertNotAnInput, writeWhole } from '../files/write.js';
import type { Session } from '../session/session.js';
import { checkDestination } from './destination.js';
import type { Subject } from './graph/model.js';
import { renderReport } from './html/document.js';
import { Recording } from './trace/recording.js';

/** The page that `--report` writes. */
export class Report {
  private recording: Recording | undefined;

  /** Throws if the file could not be written later, or is an input. */
  constructor(
    private readonly file: string,
    private readonly input: BoardInput,
    values: { readonly edid: string | undefined },
  ) {
    assertNotAnInput(file, [...input.sources, values.edid]);
    checkDestination(file);
  }

  follow(session: Session): void {
    const recording = new Recording(this.input.tree, () => session.sim?.violations ?? []);
    session.board.on('trace', (event) => recording.add(event));
    this.recording = recording;
  }

  write(subject: Subject, { isRunning = false } = {}): void {
    writeWhole(
      this.file,
      renderReport({ subject, tree: this.input.tree, recording: this.recording, isRunning }),
    );
  }
}
