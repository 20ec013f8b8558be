import type { ControlValue } from '@firstlight/core';
import { newConfigurationFile, saveOptions } from '../files/configuration.js';
import type { ControlJson, ControlResults } from '../json/protocol.js';
import { pixelOutputs } from '../session/pixel-outputs.js';
import type { Session } from '../session/session.js';
import { useControl } from './controls.js';

/**
 * The controls that `ctl` has set. Only those are saved: the others would otherwise stay as they are now when the
 * tree, or an overlay's parameter, changes.
 */
export class ChangedControls {
  private readonly names = new Map<string, Set<string>>();

  constructor(private readonly session: Session) {}

  note({ node, name }: ControlJson): void {
    this.names.set(node, (this.names.get(node) ?? new Set<string>()).add(name));
  }

  /** For displays that take pixels, whose drivers read options of the same names. */
  async save(id: string | undefined): Promise<ControlResults['save']> {
    const { board, input } = this.session;
    const file = input.configuration.file ?? newConfigurationFile();
    const displays = pixelOutputs(id === undefined ? board.outputs : [board.output(id)]);
    const saved: ControlJson[] = [];
    const options = new Map<string, Record<string, ControlValue>>();
    for (const path of displays.flatMap(({ plan }) => plan.sink?.path ?? [])) {
      for (const name of this.names.get(path) ?? []) {
        const control = await useControl(board, path, name);
        saved.push(control);
        options.set(path, { ...options.get(path), [name]: control.value });
      }
    }
    if (saved.length > 0) saveOptions(file, options);
    return { file, saved };
  }
}
