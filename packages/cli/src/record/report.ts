import type { BoardInput } from '../files/board.js';
import { assertNotAnInput, writeWhole } from '../files/write.js';
import type { Session } from '../session/session.js';
import { isPrecious } from '../files/destination.js';
import { usageError } from '../shell/command.js';
import { escapeUnprintable } from '../shell/style.js';
import type { Subject } from './graph/model.js';
import { renderReport, type ReportContent } from './html/document.js';
import { Recording } from './trace/recording.js';

const PAGE = { name: /\.html?$/i, opening: '<!doctype html>', isStaged: true };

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
    if (isPrecious(file, PAGE))
      throw usageError(
        `the report would overwrite ${file}, which is no page`,
        'Give --report a name that ends in .html.',
      );
  }

  follow(session: Session): void {
    const recording = new Recording(this.input.tree, () => session.sim?.violations ?? []);
    session.board.on('trace', (event) => recording.add(event));
    session.board.on('debug', ({ message, ...rest }) =>
      recording.add({ ...rest, op: 'log', message: escapeUnprintable(message) }),
    );
    this.recording = recording;
  }

  write(subject: Subject, moment: Pick<ReportContent, 'isRunning' | 'screenshots'> = {}): void {
    writeWhole(
      this.file,
      renderReport({ subject, tree: this.input.tree, recording: this.recording, ...moment }),
    );
  }
}
