import type { Address } from '../core/address';
import type { ArchivePosition, ArchivePositions } from './archive';

/** For a program that stores nothing. It reads no past, and still fills the gaps of its own run. */
export class RunPositions implements ArchivePositions {
  private readonly positions = new Map<Address, ArchivePosition>();
  private readonly start = { time: Date.now() };

  get(archive: Address): ArchivePosition {
    return this.positions.get(archive) ?? this.start;
  }

  set(archive: Address, position: ArchivePosition): void {
    this.positions.set(archive, position);
  }
}
