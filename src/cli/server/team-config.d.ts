export function teamConfig(domain: string): string;
