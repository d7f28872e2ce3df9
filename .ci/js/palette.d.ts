// The program writes this into each page that has a map. It is render.Palette.
declare const PALETTE: { lines: string[]; owners: string[]; neutral: string; alert: string; colour: string[]; grey: string[] };
