export interface Disposable {
  dispose(): void;
}

/** Gives subscriptions, timers and watchers an owner: they end when it does, the newest first. */
export class Owner implements Disposable {
  private readonly owned: Disposable[] = [];
  private disposed = false;

  protected isDisposed(): boolean {
    return this.disposed;
  }

  own<T extends Disposable>(item: T): T {
    if (this.disposed) item.dispose();
    else this.owned.push(item);
    return item;
  }

  dispose(): void {
    this.disposed = true;
    for (const item of this.owned.splice(0).reverse()) item.dispose();
  }
}
