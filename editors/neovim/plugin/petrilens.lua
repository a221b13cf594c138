-- Defines :Petrilens, and starts the server for nets and property files.

if vim.g.loaded_petrilens then
  return
end
vim.g.loaded_petrilens = true

if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('petrilens needs Neovim 0.11 or later', vim.log.levels.WARN)
  return
end

vim.api.nvim_create_user_command('Petrilens', function(command)
  require('petrilens').command(command.args)
end, {
  nargs = '?',
  desc = 'Run properties, and show results or the net',
  complete = function(start)
    return require('petrilens').complete(start)
  end,
})

vim.api.nvim_create_autocmd({ 'LspAttach', 'LspNotify', 'LspDetach' }, {
  group = vim.api.nvim_create_augroup('petrilens', {}),
  callback = function(event)
    local client = vim.lsp.get_client_by_id(event.data.client_id)
    if not client or client.name ~= 'petrilens' then
      return
    elseif event.event == 'LspDetach' then
      require('petrilens').on_status({ active = 0 })
    elseif event.event == 'LspAttach' or event.data.method == 'textDocument/didChange' then
      require('petrilens.lenses').refresh(client, event.buf)
    end
  end,
})

if vim.g.petrilens_autostart ~= false and vim.g.petrilens_autostart ~= 0 then
  vim.lsp.enable('petrilens')
end
