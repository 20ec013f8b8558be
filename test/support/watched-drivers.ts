import { DriverSet } from '@firstlight/core';
import { workspacePackages } from './drivers.js';

/** Reports each call into a driver that has been removed, and each hook that starts while another runs. */
function watched(Driver, report) {
  return class extends Driver {
    constructor(...handles) {
      super(...handles);
      let isRemoved = false;
      let running;
      const get = (driver, key) => {
        const member = key === 'remove' ? (driver.remove ?? (() => undefined)) : driver[key];
        const what = `${Driver.name}.${String(key)}`;
        if (isRemoved && (key === 'asNvmem' || key === 'dsiHost')) report(`${what} was used after removal`);
        if (typeof member !== 'function') return member;
        return (...values) => {
          if (isRemoved) report(`${what} was called after removal`);
          isRemoved ||= key === 'remove';
          const result = member.apply(driver, values);
          if (!(result instanceof Promise)) return result;
          if (running) report(`${what} was called during ${running}`);
          running = what;
          return result.finally(() => (running = undefined));
        };
      };
      for (const [name, control] of Object.entries(this.controls ?? {})) {
        for (const [key, accessor] of Object.entries(control).filter(
          ([, value]) => typeof value === 'function',
        )) {
          control[key] = (value) => {
            if (isRemoved) report(`the control ${name} was used after removal`);
            return accessor(value);
          };
        }
      }
      return new Proxy(this, { get });
    }
  };
}

/**
 * Imports the packages in `folders` at once, so that no real time passes later. Resolves to a function that makes
 * a set of their drivers, which report misuse to the function that it is given.
 */
export async function loadWatchedDrivers(folders) {
  const chosen = workspacePackages().filter(({ name }) => folders.includes(name.split('/')[1]));
  const loaded = await Promise.all(
    chosen.map(async (each) => ({ each, exports: await each.load(), models: await each.loadModel() })),
  );
  return (report) =>
    new DriverSet(
      loaded.map(({ each, exports, models }) => {
        const classes = Object.entries(exports).map(([name, Driver]) => [name, watched(Driver, report)]);
        return { ...each, load: async () => Object.fromEntries(classes), loadModel: async () => models };
      }),
    );
}
