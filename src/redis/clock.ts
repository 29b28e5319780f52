/** This process's clock, corrected by what the server has said of its own. */
export class ServerClock {
  /** The server's clock minus this process's, in milliseconds. */
  #skew = 0

  now(): number {
    return Date.now() + this.#skew
  }

  /**
   * The server's clock showed `time` at some moment between `asked` (by `Date.now()`) and now. This clock moves only as
   * far as it must to agree with that, so a slow reply does not set it wrong.
   */
  correct(time: number, asked: number): void {
    this.#skew = Math.max(Math.min(this.#skew, time - asked), time - Date.now())
  }
}
