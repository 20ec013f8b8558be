import { type Diagnosis, type DtNode, errorCode, type NodeMatch, type OutputPlan } from '@firstlight/core';
import {
  diagnose,
  findInterrupt,
  findPwm,
  type GpioSpec,
  i2cAddressesOf,
  isFixedRegulator,
  parentBus,
  resolveBus,
} from '@firstlight/core/host';
import { addressHeld, holderOf, locateI2cBus } from '../buses/i2c.js';
import {
  isHandedOver,
  locateSpiSlot,
  noSpidev,
  requireSpidev,
  SPIDEV,
  SPIDEV_DRIVER,
} from '../buses/spidev.js';
import { hogsOf } from '../chain/hogs.js';
import { linesOf, regulatorsOf } from '../chain/supplies.js';
import { dsiUnreachable } from '../display/dsi.js';
import { isSensedByKernel } from '../display/sensed-line.js';
import { isSpiDisplay, unreachableLight } from '../display/spi-display.js';
import { describeLine, isSameLine } from '../gpio/lines.js';
import { routeLine } from '../gpio/route.js';
import { loadAddon } from '../machine/addons.js';
import { driverFile, isKernelDriven } from '../machine/devices.js';
import { noController, requireWritable } from '../machine/failures.js';
import { libcOf } from '../machine/libc.js';
import { type BoundDevice, chipHeld, devicesToTake, heldChips } from '../ownership/kernel-drivers.js';
import { locateBacklight } from '../power/backlight.js';
import { locatePwm } from '../power/pwm.js';
import { keepSupplyOn, kernelRegulatorOf, requirePowered } from '../power/regulators.js';
import { checkAux } from './aux.js';
import { asWarning, type CheckContext, failureOf } from './findings.js';

const FREE_SPI_DISPLAY =
  "Add --take-over, as root. Or boot without the display's overlay and with spidev in its place (on a Raspberry Pi: dtparam=spi=on), and name the overlay with --overlay.";

function wiresOf(node: DtNode): GpioSpec[] {
  const interrupt = findInterrupt(node)?.spec;
  return [...linesOf(node), ...(interrupt ? [interrupt] : [])];
}

/** Checks everything that the drivers of one output will ask the host for. */
class ChainCheck {
  readonly #context: CheckContext;
  readonly #output: OutputPlan;
  /** Those that have a kernel driver now and must lose it: by a take-over, or by the user's doing. */
  readonly #held: readonly BoundDevice[];
  /** The chips beside the chain that firstlight will drive, because the kernel does not. */
  readonly #lenders: readonly NodeMatch[];
  readonly #hasLink: boolean;
  readonly #seenSupplies = new Set<DtNode>();

  constructor(context: CheckContext, output: OutputPlan, hasLink: boolean) {
    this.#hasLink = hasLink;
    this.#context = context;
    this.#output = output;
    this.#held = (context.options.takeOver ? devicesToTake : heldChips)(context.machine, [output]);
    this.#lenders = (output.lenders ?? []).filter(
      (lender) => lender.package && !isKernelDriven(context.machine, lender.node),
    );
  }

  run(): Diagnosis[] {
    return [
      ...this.#held.flatMap((device) => this.#driver(device)),
      ...[...this.#output.chain, ...this.#lenders].flatMap((element, index) => [
        ...this.#controlBus(element, index),
        ...this.#ddcBus(element.node),
        ...checkAux(this.#context.machine, this.#output, element.node),
        ...this.#wires(element.node),
        ...this.#backlight(element.node),
      ]),
    ];
  }

  #isHeld(node: DtNode): boolean {
    return this.#held.some((device) => device.node === node);
  }

  /** Whether a driver of firstlight's lends this, so that the kernel need not have it. */
  #isLent(node: DtNode, kind: 'supply' | 'gpio' | 'pwm' | 'backlight'): boolean {
    return [...this.#output.chain, ...this.#lenders].some(
      (chip) => chip.node === node && chip.device?.provides?.includes(kind),
    );
  }

  #driver(device: BoundDevice): Diagnosis[] {
    const { machine, options } = this.#context;
    if (!options.takeOver) {
      const { diagnosis } = chipHeld(device);
      return [isSpiDisplay(this.#output) ? { ...diagnosis, remedy: FREE_SPI_DISPLAY } : diagnosis];
    }
    const remedy = 'This driver cannot be unbound. Use firstlight handover and reboot.';
    return failureOf(device.node, () =>
      requireWritable(machine, driverFile(device, device.driver, 'unbind'), device.node, remedy),
    );
  }

  #controlBus({ node, device }: NodeMatch, index: number): Diagnosis[] {
    const { source } = this.#output;
    if (device?.bus === 'dsi')
      return index === 0 && source && !this.#hasLink ? [dsiUnreachable(source, node).diagnosis] : [];
    if (device?.bus === 'spi') return this.#spi(node);
    const bus = device?.bus === 'i2c' ? parentBus(node, 'i2c') : undefined;
    return bus ? this.#i2c(node, bus, i2cAddressesOf({ node, device })) : [];
  }

  #ddcBus(node: DtNode): Diagnosis[] {
    const bus = node.reference('ddc-i2c-bus');
    return bus ? this.#i2c(node, resolveBus(bus, 'i2c'), []) : [];
  }

  #i2c(node: DtNode, bus: DtNode, addresses: readonly number[]): Diagnosis[] {
    const { machine } = this.#context;
    return [
      ...failureOf(node, () => {
        const adapter = locateI2cBus(machine, bus);
        if (this.#isHeld(node)) return;
        // The kernel may know the chip under another node, or under none.
        const address = addresses.find((each) => holderOf(machine, adapter, each) !== undefined);
        if (address !== undefined) throw addressHeld(machine, adapter, address, node);
      }),
      ...failureOf(node, () => loadAddon(machine, 'i2c-bus')),
      // Some chips need no combined transfer beyond i2c-bus's, but every EDID does.
      ...failureOf(node, () => libcOf(machine)).map((problem) =>
        addresses.length === 0 ? problem : asWarning(problem),
      ),
    ];
  }

  #spi(node: DtNode): Diagnosis[] {
    const { machine, options } = this.#context;
    const controller = parentBus(node, 'spi');
    if (!controller) return [];
    const reach = (): void => {
      const slot = locateSpiSlot(machine, controller, node);
      if (slot.driver === SPIDEV) {
        requireSpidev(machine, slot, node);
        return;
      }
      if (slot.driver !== undefined && !this.#isHeld(node))
        throw chipHeld({ ...slot, node, driver: slot.driver });
      if (slot.driver !== undefined && !options.takeOver) return;
      const mayBind = options.takeOver === true || isHandedOver(machine, slot);
      if (!mayBind || !machine.isWritable(`${SPIDEV_DRIVER}/bind`)) throw noSpidev(machine, slot, node);
    };
    return [...failureOf(node, reach), ...failureOf(node, () => loadAddon(machine, 'spi-device'))];
  }

  /** The lines and supplies of a chip, or of a regulator or backlight that firstlight drives. */
  #wires(node: DtNode): Diagnosis[] {
    return [
      ...wiresOf(node).flatMap((spec) => this.#line(node, spec)),
      ...regulatorsOf(node).flatMap((regulator) => this.#supply(regulator, node)),
    ];
  }

  #line(node: DtNode, spec: GpioSpec): Diagnosis[] {
    const { machine, options, driven } = this.#context;
    if (driven.flatMap(wiresOf).some((own) => isSameLine(own, spec))) return [];
    if (this.#isLent(spec.controller, 'gpio') || isSensedByKernel(machine, this.#output, spec)) return [];
    const unreachable = unreachableLight(machine, this.#output, spec);
    if (unreachable) return [unreachable];
    const notes: Diagnosis[] = [];
    const problems = failureOf(node, () => {
      try {
        if (routeLine(machine, spec, options).backEnd === 'cdev' || !spec.bias) return;
        const message = `sysfs cannot set the bias (${spec.bias}) of GPIO ${describeLine(spec)}`;
        const remedy = 'Use --gpio cdev, or set the bias in the pin multiplexing.';
        notes.push(diagnose('gpio-bias', message, { node, remedy, severity: 'warning' }));
      } catch (error) {
        // The node's own kernel driver has the line, and has been reported.
        if (errorCode(error) !== 'line-held' || !this.#isHeld(node)) throw error;
      }
    });
    // A board that hogs a line which a chip also names counts on the chip's driver not to use it.
    const isHogged = hogsOf(spec.controller).some(({ entries }) =>
      entries.some((it) => isSameLine(it.spec, spec)),
    );
    return [...notes, ...problems.map((it) => (isHogged && it.code === 'line-held' ? asWarning(it) : it))];
  }

  #supply(regulator: DtNode, consumer: DtNode): Diagnosis[] {
    const { machine, options } = this.#context;
    if (this.#seenSupplies.has(regulator) || !regulator.available || this.#isLent(regulator, 'supply'))
      return [];
    this.#seenSupplies.add(regulator);
    if (isFixedRegulator(regulator) && (this.#isHeld(regulator) || !isKernelDriven(machine, regulator)))
      return this.#wires(regulator);
    if (this.#isHeld(consumer) && !options.takeOver) return [];
    const state = kernelRegulatorOf(machine, regulator);
    if (!state && !isFixedRegulator(regulator))
      return [asWarning(noController(machine, regulator, 'regulator').diagnosis)];
    if (!state?.isUnused) return failureOf(regulator, () => requirePowered(machine, regulator, this.#output));
    const message = `Nothing in the kernel uses ${regulator.path}, so it is switched off about 30 s after boot`;
    return [
      diagnose('supply-unused', message, {
        node: regulator,
        remedy: keepSupplyOn(regulator, this.#output),
        severity: 'warning',
      }),
    ];
  }

  #backlight(panel: DtNode): Diagnosis[] {
    const { machine } = this.#context;
    const node = panel.reference('backlight');
    if (!node?.available || this.#output.chain.some((element) => element.node === node)) return [];
    if (this.#isLent(node, 'backlight')) return [];
    const isPlain = node.compatible.some((name) => name === 'pwm-backlight' || name === 'gpio-backlight');
    if (!isPlain || isKernelDriven(machine, node))
      return failureOf(node, () => locateBacklight(machine, node));
    const pwm = findPwm(node);
    return [
      ...failureOf(
        node,
        () => pwm && !this.#isLent(pwm.controller, 'pwm') && locatePwm(machine, pwm.controller, pwm.channel),
      ),
      ...this.#wires(node),
    ];
  }
}

export function checkChain(context: CheckContext, output: OutputPlan, hasLink: boolean): Diagnosis[] {
  return new ChainCheck(context, output, hasLink).run();
}
