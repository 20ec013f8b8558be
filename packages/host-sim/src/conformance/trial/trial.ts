import { Board, type Diagnosis, DriverSet, errorCode, type Output, type OutputPlan } from '@firstlight/core';
import { diagnose, diagnosisOf, isError, takesMonitors } from '@firstlight/core/host';
import { SimHost } from '../../host/sim-host.js';
import { type NodeTimer, ProcessWatch } from '../observe/process-watch.js';
import type { Life } from '../observe/record.js';
import { type Specimen, Witness } from '../observe/witness.js';
import type { Fault } from './faults.js';
import { findImage } from './image.js';
import { showPictures } from './pictures.js';
import type { Setting } from './setting.js';

/** Longer than core's poll of a cable, and than the periods that drivers' own polls usually have. */
const IDLE_US = 11_000_000;

/** What was seen while the board went through its paces once. */
export interface Trial {
  readonly lives: readonly Life[];
  readonly specimens: readonly Specimen[];
  /** Why an output was dark after a step that should have lit it. */
  readonly darkness: readonly Diagnosis[];
  readonly violations: readonly Diagnosis[];
  readonly timers: readonly NodeTimer[];
  readonly strayErrors: readonly unknown[];
}

/** The life of a display, or an update of firmware. */
export type Script = 'display' | 'update';

interface Step {
  readonly name: string;
  /** Completes the sentence "it is dark …", for a step that has to end with a picture. */
  readonly when?: string;
  run(): Promise<unknown>;
}

/** The package under test beats any other that claims its compatibles. */
export function driversOf({ driver, others, configuration }: Setting, subject = driver): DriverSet {
  return new DriverSet([subject, ...others], { preferred: [driver.name], pins: configuration?.pins });
}

export function passesThrough({ chain }: OutputPlan, packageName: string): boolean {
  return chain.some((element) => element.packageName === packageName);
}

function whyDark({ id, state, problems, plan }: Output, when: string): Diagnosis[] {
  const errors = problems.filter(isError);
  if (state === 'on') return [];
  if (errors.length > 0)
    return errors.map((error) => ({ ...error, message: `${id} is dark ${when}: ${error.message}` }));
  const [cause] = problems;
  const message = `${id} is "${state}" ${when}${cause ? `: ${cause.message}` : ''}`;
  return [diagnose('not-lit', message, { node: plan.chain.at(-1)?.node, remedy: cause?.remedy })];
}

/** One board in the simulator, with the driver observed. */
class Run {
  readonly host: SimHost;
  readonly witness: Witness;
  readonly board: Board;
  readonly darkness: Diagnosis[] = [];
  private readonly chosen: readonly Output[];

  constructor(
    private readonly setting: Setting,
    private readonly script: Script,
    private readonly fault: Fault | undefined,
  ) {
    const { driver, tree, configuration, models } = setting;
    this.host = new SimHost({ models });
    this.host.injectFault((operation) => fault?.failsOperation?.(operation));
    this.witness = new Witness(this.host.clock, fault);
    const drivers = driversOf(setting, this.witness.observe(driver));
    this.board = new Board(tree.clone(), { host: this.host, drivers, configuration });
    this.board.on('device', ({ node, bound }) => {
      if (!bound) this.witness.noteRemoval(node);
    });
    const through = this.board.outputs.filter(({ plan }) => passesThrough(plan, driver.name));
    // A device that is on no chain may serve any output.
    this.chosen = through.length > 0 ? through : this.board.outputs;
  }

  /** A trial ends with the step in which its fault strikes, or which leaves an output dark. */
  async play(): Promise<void> {
    const { fault } = this;
    for (const step of this.steps()) {
      await this.take(step);
      if (fault?.hasStruck) break;
      if (step.when !== undefined && !this.expectPictures(step.when)) return;
    }
    // An add-on that has failed stays so until it is plugged again.
    const hasAddons = this.chosen.some(({ plan }) => plan.chain.some(({ device }) => device?.hotPluggable));
    if (!fault?.hasStruck || !fault.isPassing || hasAddons) return;
    await this.take({ name: 'retry', run: () => this.switchAll('on') });
    this.expectPictures('at the next try');
  }

  async take(step: Step): Promise<void> {
    const { witness, board } = this;
    witness.step = step.name;
    // What fails is in the record of the hooks, and in the outputs' states.
    await step.run().catch(() => undefined);
    await board.settled();
    for (const life of witness.lives) life.afterStep.set(step.name, new Map(life.holdings));
  }

  /** Those that have a display to light, and are not an alternative to another. */
  private get active(): Output[] {
    return this.chosen.filter(({ state, plan }) => state !== 'standby' && plan.sink !== undefined);
  }

  private steps(): Step[] {
    const { board, host } = this;
    const outputs = this.chosen.map(({ id }) => id);
    const up = { name: 'first-enable', when: 'after the first enable', run: () => board.up({ outputs }) };
    if (this.script === 'update') {
      // Nothing says that a chip runs a made-up image.
      const update = { name: 'update', run: () => this.updateAll() };
      return this.setting.firmware
        ? [up, { ...update, when: 'after a firmware update' }]
        : [up, { name: 'first-disable', run: () => this.switchAll('off') }, update];
    }
    return [
      up,
      { name: 'first-disable', run: () => this.switchAll('off') },
      { name: 'second-enable', when: 'after the second enable', run: () => this.switchAll('on') },
      { name: 'pictures', when: 'after it was given pictures', run: () => this.showPictures() },
      { name: 'controls', run: () => this.useControls() },
      { name: 'idle', when: 'after a while', run: () => host.clock.delayUs(IDLE_US) },
      { name: 'replug', when: 'after its monitor was plugged in again', run: () => this.replug() },
      { name: 'sleep', when: 'after a resume', run: () => board.suspend().finally(() => board.resume()) },
      { name: 'second-disable', run: () => this.switchAll('off') },
      { name: 'controls-in-the-dark', run: () => this.useControls() },
      { name: 'third-enable', when: 'after the third enable', run: () => this.switchAll('on') },
    ];
  }

  private expectPictures(when: string): boolean {
    this.darkness.push(...this.active.flatMap((output) => whyDark(output, when)));
    return this.darkness.length === 0;
  }

  private async switchAll(to: 'on' | 'off'): Promise<void> {
    for (const output of this.active) await output[to]().catch(() => undefined);
  }

  private get ownDevices(): Board['devices'] {
    const own = new Set(this.witness.lives.map(({ node }) => node.path));
    return this.board.devices.filter(({ node }) => own.has(node));
  }

  /** A forced update, and one more that may find the image installed. */
  private async updateAll(): Promise<void> {
    for (const device of this.ownDevices.filter(({ hasFirmware }) => hasFirmware)) {
      const accepts = (file: Uint8Array): Promise<boolean> =>
        device.updateFirmware(file, { dryRun: true }).then(
          () => true,
          (error: unknown) => {
            if (errorCode(error) === 'bad-firmware-image' && !this.setting.firmware) return false;
            const problem = diagnosisOf(error);
            this.darkness.push({ ...problem, message: `firmware.check throws: ${problem.message}` });
            throw error;
          },
        );
      const { firmware } = this.setting;
      const image = firmware && (await accepts(firmware)) ? firmware : await findImage(accepts);
      if (!image) continue;
      await device.updateFirmware(image, { force: true });
      if (!this.fault?.hasStruck) await device.updateFirmware(image);
    }
  }

  private async showPictures(): Promise<void> {
    for (const output of this.active) {
      const faults = await showPictures(output, this.host);
      const { sink } = output.plan;
      // An option may turn the picture on purpose, or change its colours.
      const options = Object.keys((sink && this.setting.configuration?.optionsFor(sink).values) ?? {});
      if (!this.fault && options.length === 0) this.darkness.push(...faults);
    }
  }

  /** Sets each control to the value that it has. */
  private async useControls(): Promise<void> {
    for (const device of this.ownDevices) {
      const uses: (() => Promise<unknown>)[] = device.controls.map(
        ({ name }) =>
          async () =>
            device.set(name, await device.get(name)),
      );
      if (device.hasFirmware) uses.push(() => device.firmwareInfo());
      for (const use of uses) await use().catch(() => undefined);
    }
  }

  private async replug(): Promise<void> {
    for (const output of this.active.filter(({ plan }) => takesMonitors(plan.type))) {
      for (const action of ['unplug', 'plug'] as const) {
        this.host[action](output.id);
        await this.board.settled();
        await output.refresh();
      }
    }
  }
}

export async function runTrial(setting: Setting, script: Script, fault?: Fault): Promise<Trial> {
  const run = new Run(setting, script, fault);
  const { host, witness, board, darkness } = run;
  const watch = new ProcessWatch(witness, setting.places);
  try {
    await run.play();
    await run.take({ name: 'close', run: () => board.close() });
    await host.clock.delayUs(IDLE_US);
  } finally {
    await watch.end();
  }
  const { lives, specimens } = witness;
  return {
    lives,
    specimens,
    darkness,
    violations: host.violations,
    timers: watch.timers,
    strayErrors: watch.strayErrors,
  };
}
