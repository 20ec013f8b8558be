import type { Aux, AuxAccess } from '../../contracts/aux.js';
import { FirstlightError } from '../../contracts/diagnosis.js';
import { auxAccess } from '../../kit/aux.js';
import { auxProviderOf } from '../../plan/wiring/aux.js';
import { badCall, checkLength, checkWords, type HandleContext, traced } from './context.js';
import type { AnyDriver } from './environment.js';
import { describeI2c } from './i2c.js';
import { delay } from './services.js';

const DPCD_ADDRESS_BITS = 20;

export function auxHandle(context: HandleContext): Aux {
  const providerNode = auxProviderOf(context.node);
  const provider = providerNode && context.require(providerNode, 'aux');
  const accessOf = ({ kernelAux, auxChannel }: AnyDriver): AuxAccess | undefined =>
    kernelAux ?? (auxChannel && auxAccess(auxChannel, { delayUs: (us) => delay(context, us) }));

  /** One call of the provider, so that nothing comes between the transfers of an I2C transaction. */
  const use = async <T>(work: (access: AuxAccess) => Promise<T>): Promise<T> => {
    context.hooks.assertUsable();
    if (!provider) throw badCall(context, 'AUX is used, but the node is on no aux-bus');
    return provider().call(context.hooks.phase, (driver) => {
      const access = accessOf(driver);
      if (access) return work(access);
      throw new FirstlightError('no-aux', 'this host cannot reach the AUX channel', { node: providerNode });
    });
  };

  return {
    present: provider !== undefined,
    get canWaitForHpd() {
      return provider !== undefined && accessOf(provider().driver)?.waitForHpd !== undefined;
    },
    async readDpcd(address, length) {
      checkWords(context, [address], DPCD_ADDRESS_BITS);
      checkLength(context, length);
      return traced(
        context,
        () => use((access) => access.readDpcd(address, length)),
        (data) => ({ op: 'dpcd', address, read: [...(data ?? [])] }),
      );
    },
    async writeDpcd(address, bytes) {
      checkWords(context, [address], DPCD_ADDRESS_BITS);
      checkWords(context, bytes, 8);
      await traced(
        context,
        () => use((access) => access.writeDpcd(address, bytes)),
        () => ({ op: 'dpcd', address, write: [...bytes] }),
      );
    },
    transfer: (messages) =>
      traced(
        context,
        () => use((access) => access.transfer(messages)),
        (replies, code) => ({
          ...describeI2c(messages, replies, code),
          bus: `${providerNode?.path ?? ''}/aux-bus`,
        }),
      ),
    waitForHpd: (timeoutUs) =>
      use((access) => {
        if (access.waitForHpd) return access.waitForHpd(timeoutUs);
        throw badCall(context, 'waitForHpd() is called, but canWaitForHpd is false');
      }),
  };
}
