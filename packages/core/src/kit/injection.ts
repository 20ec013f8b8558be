import 'reflect-metadata';
import * as tsyringe from 'tsyringe';
import { FirstlightError } from '../contracts/diagnosis.js';
import type { Driver, DriverClass } from '../contracts/driver.js';
import { needText, token } from './needs.js';

/** Says which handle a constructor parameter receives. Every parameter needs one. */
export function inject(need: symbol): ParameterDecorator {
  return tsyringe.inject(need);
}

/** Marks a driver class. */
export function injectable(): (driver: new (...handles: never[]) => Driver) => void {
  return tsyringe.injectable() as ReturnType<typeof injectable>;
}

/** What a driver needs, and how it is made from that. */
export interface Recipe {
  readonly needs: readonly string[];
  create(handles: readonly unknown[]): Driver;
}

function checkedNeed(need: unknown, where: string): string {
  const text = needText(need);
  if (text !== undefined) return text;
  throw new FirstlightError('bad-driver', `${where} names no handle`, {
    remedy: 'Give every constructor parameter an @inject(Need.…), or list the handles in a static `needs`.',
  });
}

export function recipeFromNeeds(
  needs: Readonly<Record<string, unknown>>,
  create: (handles: never) => Driver,
): Recipe {
  const names = Object.keys(needs);
  return {
    needs: names.map((name) => checkedNeed(needs[name], `needs.${name}`)),
    create: (handles) => create(Object.fromEntries(names.map((name, i) => [name, handles[i]])) as never),
  };
}

export function recipeOf(Class: DriverClass): Recipe {
  if (Class.needs) return recipeFromNeeds(Class.needs, (handles) => new Class(handles));
  // Read from the metadata and not from tsyringe's own table, so that a driver with its own copy of both works.
  const reflect = Reflect as unknown as {
    getMetadata(key: string, target: object): Record<number, { token?: unknown }> | undefined;
  };
  const tokens = reflect.getMetadata('injectionTokens', Class) ?? {};
  const count = Math.max(Class.length, ...Object.keys(tokens).map((index) => Number(index) + 1));
  return {
    needs: Array.from({ length: count }, (_, i) =>
      checkedNeed(tokens[i]?.token, `parameter ${i + 1} of ${Class.name}`),
    ),
    create: (handles) => new Class(...(handles as never[])),
  };
}

/** Builds the driver from a child container that holds this node's handles and nothing else. */
export function construct(recipe: Recipe, handleFor: (need: string) => unknown): Driver {
  const child = tsyringe.container.createChildContainer();
  for (const need of new Set(recipe.needs)) {
    const handle = handleFor(need);
    child.register(token(need), { useFactory: () => handle });
  }
  return recipe.create(recipe.needs.map((need) => child.resolve(token(need))));
}
