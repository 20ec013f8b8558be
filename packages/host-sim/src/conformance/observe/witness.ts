import type {
  Control,
  Driver,
  DriverClass,
  DriverPackage,
  DtNode,
  FirmwareImage,
  FirmwareReport,
} from '@firstlight/core';
import { driverRecipe, type HostClock, type Recipe } from '@firstlight/core/host';
import { observeHandle } from './handles.js';
import { Recorder, type Sabotage } from './recorder.js';
import type { Life } from './record.js';
import { type Members, type Method, standIn } from './proxy.js';

/** Core calls these around each step, and they are recorded whether the driver has them or not. */
const ALWAYS_RECORDED = [
  ...['probe', 'remove', 'attach', 'detach', 'modeSet'],
  ...['preEnable', 'enable', 'disable', 'postDisable'],
];
const OTHER_HOOKS = [
  ...['detect', 'readEdid', 'modes', 'hpdEnable', 'hpdDisable', 'hpdNotify'],
  ...['suspend', 'resume'],
];
/** Members whose own functions core calls. */
const PROVIDED = new Map([
  ['dsiHost', ['attach', 'detach', 'transfer']],
  ['asSupply', ['enable', 'disable']],
  ['asGpio', ['output', 'input', 'get', 'release']],
  ['asPwm', ['apply']],
  ['auxChannel', ['transfer', 'waitForHpd']],
  ['asBacklight', ['enable', 'disable']],
  ['asNvmem', ['read']],
  ['pixels', ['write']],
  ['firmware', ['info']],
]);

/** A driver as it was made, for the checks that ask it what it is. */
export interface Specimen {
  readonly exportName: string;
  readonly recipe: Recipe;
  readonly handles: readonly unknown[];
  readonly driver: Driver;
  readonly node: DtNode;
  readonly life: Life;
}

const UPDATE_CALLS = ['isInstalled', 'preflight', 'install', 'confirm'];

function observeImage(image: FirmwareImage, recorder: Recorder): FirmwareImage {
  return standIn(image, (name, method) => {
    if (!UPDATE_CALLS.includes(name) || typeof method !== 'function') return undefined;
    return (report: FirmwareReport) => {
      const observed: FirmwareReport = (next) => {
        report(next);
        recorder.advance(next.step);
      };
      return recorder.hook(`the image's ${name}`, () => (method as Method)(observed));
    };
  });
}

function observeDriver(driver: Driver, recorder: Recorder): Driver {
  const recorded =
    (name: string, method: unknown): Method =>
    (...args) =>
      recorder.hook(name, () => (method as Method | undefined)?.(...args));
  const observeControl = ([name, control]: [string, Control]): [string, object] => [
    name,
    {
      ...control,
      get: recorded(`controls.${name}.get`, () => control.get()),
      set: recorded(`controls.${name}.set`, (value: never) => control.set(value)),
    },
  ];

  return standIn(driver, (name, member) => {
    if (ALWAYS_RECORDED.includes(name) || (member && OTHER_HOOKS.includes(name)))
      return recorded(name, member);
    if (!member || typeof member !== 'object') return undefined;
    if (name === 'controls') return Object.fromEntries(Object.entries(member).map(observeControl));
    const methods = PROVIDED.get(name);
    return (
      methods &&
      standIn(member, (key, method) => {
        if (name === 'firmware' && key === 'check')
          return (file: Uint8Array) => observeImage((method as Method)(file) as FirmwareImage, recorder);
        return method && methods.includes(key) ? recorded(`${name}.${key}`, method) : undefined;
      })
    );
  });
}

/** Stands between core and one package's drivers for the length of a trial, and notes all that passes. */
export class Witness {
  readonly recorders: Recorder[] = [];
  readonly specimens: Specimen[] = [];
  step = '';

  constructor(
    readonly clock: HostClock,
    readonly sabotage: Sabotage | undefined,
  ) {}

  get lives(): Life[] {
    return this.recorders.map(({ life }) => life);
  }

  /** The same package, with drivers that are observed. */
  observe(driver: DriverPackage): DriverPackage {
    const load = async (): ReturnType<DriverPackage['load']> => {
      const exports = await driver.load();
      return Object.fromEntries(
        driver.manifest.devices.map((device) => {
          const name = device.export ?? 'default';
          return [name, this.observedClass(name, driverRecipe(driver.name, device, exports))];
        }),
      );
    };
    return { ...driver, load };
  }

  /** Core has taken its handles back from the driver of this node. */
  noteRemoval(path: string): void {
    for (const life of this.lives)
      if (life.node.path === path && life.hooks.length > 0) life.isRemoved = true;
  }

  private observedClass(exportName: string, recipe: Recipe): DriverClass {
    const create = (given: Members): Driver => {
      const node = given.node as DtNode;
      const recorder = new Recorder(node, this);
      const observed = new Map(
        recipe.needs.map((need) => [need, observeHandle(need, given[need], recorder)]),
      );
      const handles = recipe.needs.map((need) => observed.get(need));
      this.recorders.push(recorder);
      const driver = recipe.create(handles);
      this.specimens.push({ exportName, recipe, handles, driver, node, life: recorder.life });
      return observeDriver(driver, recorder);
    };
    // What a constructor returns takes the place of the new object.
    function Observed(given: Members): Driver {
      return create(given);
    }
    const needs = Object.fromEntries([...recipe.needs, 'node'].map((need) => [need, need]));
    return Object.assign(Observed, { needs }) as unknown as DriverClass;
  }
}
