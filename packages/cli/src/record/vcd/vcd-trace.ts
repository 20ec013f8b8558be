import type { DeviceTree, TraceEvent } from '@firstlight/core';
import { cannotWrite } from '../../files/write.js';
import { HeadedFile } from './headed-file.js';
import { Waveform } from './waveform.js';

const QUIET_MS = 200;
const FLUSH_CHANGES = 5000;

/** Streams a waveform, so that the file can be opened whenever the board is quiet. A failed write stops no sequence. */
export class VcdTrace {
  private readonly waveform: Waveform;
  private readonly output: HeadedFile;
  private declaredWires = -1;
  private flushAt = FLUSH_CHANGES;
  private timer: NodeJS.Timeout | undefined;
  private failure: Error | undefined;

  constructor(
    private readonly file: string,
    tree: DeviceTree,
  ) {
    this.waveform = new Waveform(tree);
    try {
      this.output = new HeadedFile(file);
    } catch (error) {
      throw cannotWrite(file, error);
    }
    this.write('');
    if (this.failure) this.close();
  }

  add(event: TraceEvent): void {
    this.waveform.add(event);
    if (this.waveform.pendingChanges >= this.flushAt) this.write(this.waveform.takeSettled());
    this.timer = this.timer?.refresh() ?? setTimeout(() => this.write(this.waveform.takeAll()), QUIET_MS);
  }

  /** Throws if anything could not be written. */
  close(): void {
    clearTimeout(this.timer);
    this.write(this.waveform.finish());
    this.output.close();
    if (this.failure) throw this.failure;
  }

  private write(body: string): void {
    const { wires, pendingChanges } = this.waveform;
    this.flushAt = 2 * pendingChanges + FLUSH_CHANGES;
    if (this.failure) return;
    try {
      if (wires.count > this.declaredWires) this.output.setHeader(wires.header());
      this.declaredWires = wires.count;
      this.output.append(body);
    } catch (error) {
      this.failure = cannotWrite(this.file, error);
    }
  }
}
