import { rmSync, writeFileSync } from 'node:fs';
import { FirstlightError, type Level } from '@firstlight/core';
import type { GpioSpec, HostGpio } from '@firstlight/core/host';
import type { Gpio } from 'onoff';
import { loadAddon } from '../machine/addons.js';
import { awaitWritable, closedHandle, errnoOf, failureOn } from '../machine/failures.js';
import type { Machine } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';
import { describeLine, lineHeld } from './lines.js';
import { GPIO_CLASS } from './sysfs-numbers.js';

/** An export outlives a process that is killed. This file lets the next one know the export for its own. */
function markerOf(number: number): string {
  return `/run/lock/firstlight-gpio${number}`;
}

export function isExported(machine: Machine, number: number): boolean {
  return machine.exists(`${GPIO_CLASS}/gpio${number}`);
}

export function isLeftByDeadProcess(machine: Machine, number: number): boolean {
  const pid = machine.number(markerOf(number));
  return pid !== undefined && !machine.exists(`/proc/${pid}`);
}

interface ExportedLine {
  readonly folder: string;
  /** A controller with only inputs or only outputs, such as a shift register, offers no direction. */
  readonly canTurn: boolean;
  /** Absent where the controller's driver names the folder itself, which onoff cannot follow. */
  readonly pin: Gpio | undefined;
}

export class SysfsLine implements HostGpio {
  readonly #machine: Machine;
  readonly #number: number;
  readonly #spec: GpioSpec;
  readonly #addon: typeof import('onoff');
  /** Whether an export that is there already may be used. */
  readonly #adopts: boolean;
  #line: Promise<ExportedLine> | undefined;
  #isOutput = false;
  #hasEdges = false;
  #closed = false;

  constructor(machine: Machine, number: number, spec: GpioSpec) {
    this.#machine = machine;
    this.#number = number;
    this.#spec = spec;
    this.#addon = loadAddon(machine, 'onoff');
    this.#adopts = isExported(machine, number);
  }

  output(level: Level): Promise<void> {
    return this.#run((line) => {
      this.#stopWatching(line);
      this.#drive(line, level);
      this.#isOutput = true;
    });
  }

  input(onEdge: (level: Level) => void): Promise<boolean> {
    return this.#run((line) => {
      this.#stopWatching(line);
      if (line.canTurn) this.#machine.write(`${line.folder}/direction`, 'in');
      this.#isOutput = false;
      const { pin, folder } = line;
      // Only a line with an interrupt has this file.
      if (!pin || !this.#machine.exists(`${folder}/edge`)) return false;
      try {
        pin.setEdge('both');
      } catch {
        return false;
      }
      this.#hasEdges = true;
      pin.readSync();
      pin.watch((error, level) => {
        if (!error) onEdge(level);
      });
      return true;
    });
  }

  set(level: Level): Promise<void> {
    return this.#run((line) => {
      if (!this.#isOutput)
        throw new FirstlightError('not-an-output', `GPIO ${describeLine(this.#spec)} is not an output`);
      if (line.pin && this.#spec.drive === 'push-pull') line.pin.writeSync(level);
      else this.#drive(line, level);
    });
  }

  get(): Promise<Level> {
    return this.#run(({ pin, folder }) => {
      const level = pin ? pin.readSync() : this.#machine.number(`${folder}/value`);
      if (level === undefined) throw new Error('unreadable value');
      return level ? 1 : 0;
    });
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    const line = await this.#line?.catch(() => undefined);
    if (!line) return;
    if (line.pin) line.pin.unexport();
    else this.#machine.write(`${GPIO_CLASS}/unexport`, this.#number);
    this.#mark(false);
  }

  async #run<T>(operation: (line: ExportedLine) => T): Promise<T> {
    const requireOpen = (): void => {
      if (this.#closed) throw closedHandle(this.#spec.controller);
    };
    try {
      requireOpen();
      const line = await (this.#line ??= this.#export());
      return await paced(() => (requireOpen(), operation(line)));
    } catch (error) {
      if (errnoOf(error) === 'EBUSY') throw lineHeld(this.#spec, 'another user');
      throw failureOn(this.#machine, `${GPIO_CLASS}/gpio${this.#number}`, this.#spec.controller, error);
    }
  }

  /** Done here and not by onoff, which shares an exported line unasked and hides the errors that follow. */
  async #export(): Promise<ExportedLine> {
    const machine = this.#machine;
    const usual = `${GPIO_CLASS}/gpio${this.#number}`;
    const before = machine.list(GPIO_CLASS);
    if (!this.#adopts) machine.write(`${GPIO_CLASS}/export`, this.#number);
    try {
      const [added, other] = machine.list(GPIO_CLASS).filter((entry) => !before.includes(entry));
      const folder = machine.exists(usual) || added === undefined || other !== undefined ? usual : added;
      await awaitWritable(machine, `${folder}/value`);
      await awaitWritable(machine, `${folder}/active_low`);
      // Levels are physical here, whatever an earlier user asked for.
      machine.write(`${folder}/active_low`, 0);
      const direction = machine.text(`${folder}/direction`) === 'out' ? 'out' : 'in';
      const pin =
        folder === usual
          ? new this.#addon.Gpio(this.#number, direction, undefined, { reconfigureDirection: false })
          : undefined;
      this.#hasEdges = (machine.text(`${folder}/edge`) ?? 'none') !== 'none';
      this.#mark(true);
      return { folder, canTurn: machine.exists(`${folder}/direction`), pin };
    } catch (error) {
      machine.write(`${GPIO_CLASS}/unexport`, this.#number);
      throw error;
    }
  }

  /** "high" and "low" set the level before the direction, whereas "out" would drive the line low first. */
  #drive({ folder, canTurn }: ExportedLine, level: Level): void {
    const floats = this.#spec.drive === (level ? 'open-drain' : 'open-source');
    if (canTurn) this.#machine.write(`${folder}/direction`, floats ? 'in' : level ? 'high' : 'low');
    else this.#machine.write(`${folder}/value`, level);
  }

  /** The kernel will not make an output of a line that is in use as an interrupt. */
  #stopWatching({ pin }: ExportedLine): void {
    if (!this.#hasEdges) return;
    pin?.unwatchAll();
    pin?.setEdge('none');
    this.#hasEdges = false;
  }

  #mark(isOurs: boolean): void {
    const marker = this.#machine.path(markerOf(this.#number));
    try {
      rmSync(marker, { force: true });
      if (isOurs) writeFileSync(marker, String(process.pid), { flag: 'wx' });
    } catch {
      // Without the marker, the line has to be unexported by hand after a crash.
    }
  }
}
