import { diagnose } from '../../contracts/diagnosis.js';
import type { Clock, Log, Nvmem, OverlayHandle, Overlays, Tasks } from '../../contracts/handles.js';
import { badProperty, missingProperty } from '../../kit/properties.js';
import { carryOn } from '../../kit/steps.js';
import { badReference } from '../../plan/wiring/references.js';
import { badCall, type HandleContext } from './context.js';

export async function delay(context: HandleContext, us: number): Promise<void> {
  context.hooks.assertUsable();
  if (!Number.isFinite(us)) throw badCall(context, `${us} is no length of time`);
  const wholeUs = Math.max(0, Math.ceil(us));
  if (wholeUs > 0) context.environment.trace(context.node, context.hooks.phase, { op: 'delay', us: wholeUs });
  await context.environment.host.clock.delayUs(wholeUs);
}

export function clockHandle(context: HandleContext): Clock {
  return {
    nowUs: () => context.environment.host.clock.nowUs(),
    delayUs: (us) => delay(context, us),
    delayMs: (ms) => delay(context, ms * 1000),
  };
}

export function logHandle(context: HandleContext): Log {
  const { node, environment } = context;
  return {
    debug: (message) => environment.debug(node, context.hooks.phase, message),
    warn: (code, message, details) =>
      context.warnings.add(diagnose(code, message, { node, severity: 'warning', ...details })),
    withdraw: (code) => context.warnings.withdraw(code),
  };
}

export function tasksHandle(context: HandleContext): Tasks {
  const { removal, environment } = context;
  return {
    signal: removal,
    start: (name, work) => void context.hooks.runTask(name, work),
    linger: (name, forMs, work) => context.hooks.linger(name, forMs * 1000, work),
    repeat(name, everyMs, work) {
      let cancel: (() => void) | undefined;
      const wait = (): void => {
        if (!removal.aborted)
          cancel = environment.host.clock.schedule(
            everyMs * 1000,
            () => void context.hooks.runTask(name, work).then(wait),
          );
      };
      removal.addEventListener('abort', () => cancel?.());
      wait();
    },
  };
}

export function overlaysHandle(context: HandleContext): Overlays {
  const applied = new Set<OverlayHandle>();
  context.onStart(() => () => carryOn(...[...applied].reverse().map((overlay) => () => overlay.remove())));
  const apply = (file: string): OverlayHandle => {
    context.hooks.assertUsable();
    const overlay = context.environment.applyOverlay(file, context.node);
    applied.add(overlay);
    return {
      async remove() {
        if (applied.delete(overlay)) await context.hooks.waitForOthers(overlay.remove());
      },
    };
  };
  return { apply: (file) => new Promise((resolve) => resolve(apply(file))) };
}

export function nvmemHandle(context: HandleContext): Nvmem {
  const { node } = context;
  return {
    async readCell(name) {
      context.hooks.assertUsable();
      const index = node.strings('nvmem-cell-names').indexOf(name);
      if (index < 0) throw missingProperty(node, `nvmem-cell-names = "${name}"`);
      const cell = node.reference('nvmem-cells', index);
      const memory = cell?.parent?.name === 'nvmem-layout' ? cell.parent.parent : cell?.parent;
      if (!cell || !memory) throw badReference(node, 'nvmem-cells', `has no cell for "${name}"`);
      const [offset, length] = cell.u32s('reg') ?? [];
      if (offset === undefined || length === undefined) {
        throw badProperty(cell, 'reg', 'an offset and a length', cell.has('reg') ? 'short' : 'missing');
      }
      const data = await context.borrow(memory, 'nvmem', (supplier) =>
        supplier.call(context.hooks.phase, ({ asNvmem }) => asNvmem?.read(offset, length)),
      );
      return data ?? new Uint8Array();
    },
  };
}
