-- A line plot in Braille characters, each of which has two by four dots.

local text = require('petrilens.text')

local M = {}

local HEIGHT = 8
local BLANK = 0x2800
---The bit of each dot, row by row.
local DOTS = { 0x01, 0x08, 0x02, 0x10, 0x04, 0x20, 0x40, 0x80 }

---@class petrilens.Sample
---@field x number
---@field y number

---@param series petrilens.Sample[][] each is one line
---@param axis string
---@param width integer
---@return string[]
function M.draw(series, axis, width)
  local left, right, bottom, top = math.huge, -math.huge, 0.0, 0.0
  for _, samples in ipairs(series) do
    for _, sample in ipairs(samples) do
      left, right = math.min(left, sample.x), math.max(right, sample.x)
      bottom, top = math.min(bottom, sample.y), math.max(top, sample.y)
    end
  end
  if left >= right then
    return {}
  end
  top = top > bottom and top or 1
  local labels = { [1] = text.number(top, 3), [HEIGHT] = text.number(bottom, 3) }
  local margin = math.max(#labels[1], #labels[HEIGHT])
  local columns = math.max(width - margin - 2, 8)

  local cells = {} ---@type table<integer, integer>
  ---@param x number
  ---@param y number
  local function dot(x, y)
    local across = math.floor((x - left) / (right - left) * (2 * columns - 1) + 0.5)
    local down = math.floor((top - y) / (top - bottom) * (4 * HEIGHT - 1) + 0.5)
    local cell = math.floor(down / 4) * columns + math.floor(across / 2)
    cells[cell] = bit.bor(cells[cell] or 0, DOTS[down % 4 * 2 + across % 2 + 1] or 0)
  end
  for _, samples in ipairs(series) do
    for index, to in ipairs(samples) do
      local from = samples[index - 1] or to
      local across, down = math.abs(to.x - from.x) / (right - left), math.abs(to.y - from.y) / (top - bottom)
      local steps = math.ceil(math.max(2 * columns * across, 4 * HEIGHT * down, 1))
      for step = 0, steps do
        dot(from.x + (to.x - from.x) * step / steps, from.y + (to.y - from.y) * step / steps)
      end
    end
  end

  local lines = {}
  for row = 1, HEIGHT do
    local label = labels[row]
    local parts = { ('%' .. margin .. 's %s'):format(label or '', label and '┤' or '│') }
    for column = 0, columns - 1 do
      local dots = cells[(row - 1) * columns + column]
      table.insert(parts, dots and vim.fn.nr2char(BLANK + dots) or ' ')
    end
    lines[row] = table.concat(parts)
  end
  local first, last = text.number(left), text.number(right)
  local gap = (' '):rep(math.max(1, math.floor((columns - #first - #last - vim.api.nvim_strwidth(axis)) / 2)))
  table.insert(lines, (' '):rep(margin + 1) .. '└' .. ('─'):rep(columns))
  table.insert(lines, (' '):rep(margin + 2) .. first .. gap .. axis .. gap .. last)
  return lines
end

return M
