import type { ChipModelClass } from '../contracts/model.js';
import { BaseModel } from './base-model.js';
import { expectDelay, expectSpi, expectVideo } from './checks.js';
import { buildEdid } from './edid.js';
import { SimFlash } from './flash.js';

const KIT = Object.freeze({ BaseModel, buildEdid, expectDelay, expectSpi, expectVideo, SimFlash });

/** For a package that imports nothing: `./model` may export an arrow function that makes the class from the kit. */
export type ChipModelFactory = (kit: typeof KIT) => ChipModelClass;

function isClass(value: unknown): value is ChipModelClass {
  return typeof value === 'function' && value.prototype !== undefined;
}

export function modelFrom(exported: ChipModelClass | ChipModelFactory): ChipModelClass {
  const Model: unknown = isClass(exported) ? exported : exported(KIT);
  if (isClass(Model)) return Model;
  throw new TypeError('the function that "./model" exports has to return a class');
}
