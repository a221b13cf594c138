-- Switches on Neovim's inlay hints for nets and property files, and keeps them current.

local M = {}

---@param buffer integer
function M.enable(buffer)
  if vim.g.petrilens_inlay_hints ~= false and vim.g.petrilens_inlay_hints ~= 0 then
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  end
end

---A net's hints change with its property files. Neovim's own handler passes over hidden buffers, and does not draw new
---hints for an unchanged text if the screen was redrawn while they were on their way.
---@param client_id integer
function M.refresh_all(client_id)
  local client = vim.lsp.get_client_by_id(client_id)
  -- After `shutdown` a request fails, and Neovim would show that as it quits.
  if not client or client:is_stopped() then
    return
  end
  for buffer in pairs(client.attached_buffers) do
    if vim.api.nvim_buf_is_loaded(buffer) and vim.lsp.inlay_hint.is_enabled({ bufnr = buffer }) then
      vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
    end
  end
end

return M
