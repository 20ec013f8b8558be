import type { Clock, Gpio, Level, Log, Nvmem, Overlays, Supply, Tasks } from '@firstlight/core';
import { observeAux } from './aux.js';
import { observeDsi, observeI2c, observeI2cBus, observeSpi } from './buses.js';
import { withMembers } from './proxy.js';
import { countIn, LINGERING } from './record.js';
import type { Recorder } from './recorder.js';

function observeGpio(gpio: Gpio, name: string, recorder: Recorder): Gpio {
  const what = `pin ${name}`;
  // A line that the board lacks cannot fail, but a loop can still wait on it for ever.
  const kind = gpio.present ? 'pin' : 'service';
  const drive = (method: 'output' | 'set') => (level: Level) =>
    recorder.call({
      kind,
      text: `${name}.${method}(${level})`,
      sets: { what, value: String(level) },
      perform: () => gpio[method](level),
      done: (call) => {
        if (gpio.present) recorder.drive(what, level, call);
      },
    });
  return withMembers(gpio, {
    output: drive('output'),
    set: drive('set'),
    input: () =>
      recorder.call({
        kind,
        text: `${name}.input()`,
        perform: () => gpio.input(),
        done: () => recorder.life.holdings.delete(what),
      }),
    get: () =>
      recorder.call({
        kind,
        text: `${name}.get()`,
        isRead: gpio.present,
        perform: () => gpio.get(),
        stuck: (_, level) => level,
      }),
    watch(listener) {
      const { sabotage } = recorder.surroundings;
      const watch = `the watch on pin ${name}`;
      const call = recorder.note({ kind: 'service', text: `${name}.watch(…)`, isRead: gpio.present });
      if (call.isAfterRemoval) return () => undefined;
      sabotage?.strike(call);
      const stop = gpio.watch((level) => {
        if (!sabotage?.silencesLines) listener(level);
      });
      recorder.take('watch', watch, call);
      let isWatching = true;
      return () => {
        if (isWatching) recorder.giveBack(watch);
        isWatching = false;
        stop();
      };
    },
  });
}

/** The backlight is on or off, and the others count their users. */
function observeSwitch(supply: Supply, name: string, what: string, recorder: Recorder): Supply {
  const isHeld = (): boolean => countIn(recorder.life.holdings, what) > 0;
  const kind = (doesAnything: boolean): 'switch' | 'service' =>
    supply.present && doesAnything ? 'switch' : 'service';
  const switchOff = (method: 'disable' | 'release') => () =>
    recorder.call({
      kind: kind(isHeld()),
      text: `${name}.${method}()`,
      takesEffectAnyway: true,
      perform: () => supply[method]().finally(() => recorder.giveBack(what)),
    });
  return withMembers(supply, {
    enable() {
      const isOnAlready = name === 'backlight' && isHeld();
      return recorder.call({
        kind: kind(!isOnAlready),
        text: `${name}.enable()`,
        perform: () => supply.enable(),
        done: (call) => {
          if (!isOnAlready) recorder.take('switch', what, call);
        },
      });
    },
    disable: switchOff('disable'),
    release: switchOff('release'),
  });
}

function observeClock(clock: Clock, recorder: Recorder): Clock {
  const delay = (text: string, delayUs: number): Promise<void> =>
    recorder.call({ kind: 'delay', text, delayUs, perform: () => clock.delayUs(delayUs) });
  return {
    nowUs: () => recorder.now(),
    delayUs: (us) => delay(`clock.delayUs(${us})`, us),
    delayMs: (ms) => delay(`clock.delayMs(${ms})`, ms * 1000),
  };
}

function observeLog(log: Log, recorder: Recorder): Log {
  return withMembers(log, {
    warn(...warning) {
      recorder.warned();
      log.warn(...warning);
    },
  });
}

function observeTasks(tasks: Tasks, recorder: Recorder): Tasks {
  const recorded = (name: string, work: () => Promise<void>) => async (): Promise<void> => {
    await recorder.hook(`the task "${name}"`, work, { isTask: true });
  };
  return withMembers(tasks, {
    start: (name, work) => tasks.start(name, recorded(name, work)),
    linger(name, forMs, work) {
      const { life } = recorder;
      const end = async (): Promise<void> => {
        life.lingering.delete(end);
        await recorder.hook(`${LINGERING} "${name}"`, work, { isTask: true });
      };
      const cancel = tasks.linger(name, forMs, end);
      life.lingering.add(end);
      life.hasLingered = true;
      return () => {
        life.lingering.delete(end);
        cancel();
      };
    },
    repeat(name, everyMs, work) {
      const call = recorder.note({ kind: 'service', text: `tasks.repeat("${name}", ${everyMs}, …)` });
      recorder.take('task', `the repeating task "${name}"`, call);
      tasks.repeat(name, everyMs, recorded(name, work));
    },
  });
}

function observeOverlays(overlays: Overlays, recorder: Recorder): Overlays {
  return {
    async apply(file) {
      const what = `the overlay ${file}`;
      const overlay = await recorder.call({
        kind: 'service',
        text: `overlays.apply("${file}")`,
        perform: () => overlays.apply(file),
        done: (call) => recorder.take('overlay', what, call),
      });
      return {
        remove() {
          recorder.giveBack(what);
          return recorder.call({
            kind: 'service',
            text: 'overlay.remove()',
            perform: () => overlay.remove(),
          });
        },
      };
    },
  };
}

function observeNvmem(nvmem: Nvmem, recorder: Recorder): Nvmem {
  return {
    readCell: (name) =>
      recorder.call({
        kind: 'service',
        text: `nvmem.readCell("${name}")`,
        perform: () => nvmem.readCell(name),
      }),
  };
}

/** The handle for `need`, with each use of it recorded and open to sabotage. */
export function observeHandle(need: string, given: unknown, recorder: Recorder): unknown {
  const [kind, name = '', index = '0'] = need.split(':');
  const handle = given as never;
  switch (kind) {
    case 'i2c':
      return observeI2c(handle, recorder);
    case 'i2c-bus?':
      return given && observeI2cBus(handle, recorder);
    case 'spi':
      return observeSpi(handle, recorder);
    case 'dsi':
      return observeDsi(handle, recorder);
    case 'aux':
      return observeAux(handle, recorder);
    case 'gpio':
    case 'gpio?':
      return observeGpio(
        handle,
        name !== '' && index === '0' ? name : `${name || 'gpios'}[${index}]`,
        recorder,
      );
    case 'interrupt':
      return observeGpio(handle, kind, recorder);
    case 'supply':
      return observeSwitch(handle, name, `supply ${name}`, recorder);
    case 'reference-clock':
    case 'reference-clock?':
      return observeSwitch(handle, name, `clock ${name}`, recorder);
    case 'backlight':
      return observeSwitch(handle, kind, 'the backlight', recorder);
    case 'clock':
      return observeClock(handle, recorder);
    case 'log':
      return observeLog(handle, recorder);
    case 'tasks':
      return observeTasks(handle, recorder);
    case 'overlays':
      return observeOverlays(handle, recorder);
    case 'nvmem':
      return observeNvmem(handle, recorder);
    default:
      return given;
  }
}
