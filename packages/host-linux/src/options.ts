/** For `LinuxHost`, and for `checkMachine`, which checks what a host with the same options would need. */
export interface LinuxHostOptions {
  /** How to reach GPIOs. By default the character device, and sysfs where that cannot be used. */
  readonly gpio?: 'cdev' | 'sysfs';
  /** Show a test picture on each output that comes up. */
  readonly pattern?: boolean;
  /** Unbind the kernel's drivers from the chain's chips and bind spidev, until the host is closed. */
  readonly takeOver?: boolean;
  /** For tests: a folder to take for `/`. No addon is loaded then, so no real device can be reached. */
  readonly root?: string;
}
