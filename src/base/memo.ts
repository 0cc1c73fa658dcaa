/** Answers by key. It holds at most twice `size` of them, and drops those that have gone unused the longest. */
export class Memo<T> {
  private recent = new Map<string, T>();
  private older = new Map<string, T>();

  constructor(private readonly size: number) {}

  get(key: string, make: () => T): T {
    if (this.recent.has(key)) return this.recent.get(key) as T;
    const value = this.older.has(key) ? (this.older.get(key) as T) : make();
    this.set(key, value);
    return value;
  }

  peek(key: string): T | undefined {
    return this.recent.get(key) ?? this.older.get(key);
  }

  set(key: string, value: T): void {
    if (this.recent.size >= this.size) {
      this.older = this.recent;
      this.recent = new Map();
    }
    this.recent.set(key, value);
  }

  clear(): void {
    this.recent.clear();
    this.older.clear();
  }
}

/** The same for answers that belong to an object, and go with it. */
export class MemoByObject<K extends object, T> {
  private readonly memos = new WeakMap<K, Memo<T>>();

  constructor(private readonly size: number) {}

  get(owner: K, key: string, make: () => T): T {
    const memo = this.memos.get(owner) ?? new Memo<T>(this.size);
    this.memos.set(owner, memo);
    return memo.get(key, make);
  }
}
