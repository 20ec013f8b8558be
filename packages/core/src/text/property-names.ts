// The properties of the common bindings, for telling a slip from a name that means something else.

function names(list: string): readonly string[] {
  return list.trim().split(/\s+/);
}

export const ANY_NODE = names('compatible status reg label phandle #address-cells #size-cells pinctrl-names');
export const DEVICE = names(`
  interrupts interrupts-extended interrupt-parent clocks clock-names
  spi-max-frequency spi-cpol spi-cpha spi-cs-high spi-3wire spi-lsb-first
`);
export const ENDPOINT = names('remote-endpoint data-lanes data-lines bus-width pclk-sample data-mapping');
export const PORT = names('dual-lvds-odd-pixels dual-lvds-even-pixels');
export const TIMING = names(`
  clock-frequency hactive hfront-porch hsync-len hback-porch vactive vfront-porch vsync-len vback-porch
  hsync-active vsync-active de-active pixelclk-active syncclk-active interlaced doublescan doubleclk
`);
export const REGULATOR = names(`
  gpio gpios enable-active-high startup-delay-us off-on-delay-us vin-supply regulator-name regulator-boot-on
  regulator-always-on regulator-min-microvolt regulator-max-microvolt regulator-enable-ramp-delay
`);
export const BACKLIGHT = names(`
  gpios pwms power-supply enable-gpios default-on brightness-levels default-brightness-level
  num-interpolated-steps post-pwm-on-delay-ms pwm-off-delay-ms
`);
/** Properties of other bindings that happen to lie close to one of the above. */
export const LOOK_ALIKES = names('interrupt-names clock-lanes reg-names name ngpios pinctrl-0');

const ALL = [ANY_NODE, DEVICE, ENDPOINT, PORT, TIMING, REGULATOR, BACKLIGHT, LOOK_ALIKES];

export function isCommonProperty(name: string): boolean {
  return ALL.some((list) => list.includes(name));
}
