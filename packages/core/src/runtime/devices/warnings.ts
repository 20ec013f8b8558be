import { type Diagnosis, isError } from '../../contracts/diagnosis.js';

/** What one driver has told the user and not taken back. */
export class Warnings {
  private standing: readonly Diagnosis[] = [];
  private isPublished = false;

  /** `errorsChanged` is told when an error is raised or withdrawn, which may change the state of an output. */
  constructor(
    private readonly report: (problem: Diagnosis) => void,
    private readonly errorsChanged: () => void,
  ) {}

  get all(): readonly Diagnosis[] {
    return this.standing;
  }

  /** Nothing is reported before this, because a driver may be constructed and then never started. */
  publish(): void {
    this.isPublished = true;
    for (const warning of this.standing) this.report(warning);
  }

  add(problem: Diagnosis): void {
    if (this.standing.some(({ code, message }) => code === problem.code && message === problem.message))
      return;
    this.standing = [...this.standing, problem];
    if (!this.isPublished) return;
    this.report(problem);
    if (isError(problem)) this.errorsChanged();
  }

  withdraw(code: string): void {
    if (this.standing.some((each) => each.code === code && isError(each))) this.errorsChanged();
    this.standing = this.standing.filter((each) => each.code !== code);
  }
}
